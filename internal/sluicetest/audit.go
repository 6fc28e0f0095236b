package sluicetest

import (
	"net/http"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
)

// AuditEntry is the part of an entry that is the same in every run.
type AuditEntry struct {
	Action, Outcome string
	Count           int
	Records, Notes  []string
}

// AuditEntries lists the entries that a query picks, oldest first.
func (s *Server) AuditEntries(query string) []AuditEntry {
	var page struct{ Data []AuditEntry }
	s.Admin.Get("/admin/audit?sort_order=ascending&limit=1500&" + query).Want(http.StatusOK).Decode(&page)
	return page.Data
}

// WantAudit checks the entries that a query picks, oldest first.
func WantAudit(t *testing.T, s *Server, query string, want ...AuditEntry) {
	t.Helper()
	if diff := cmp.Diff(want, s.AuditEntries(query), cmpopts.EquateEmpty()); diff != "" {
		t.Errorf("the entries for %s (-want +got):\n%s", query, diff)
	}
}
