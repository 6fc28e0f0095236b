package audit_test

import (
	"net/http"
	"testing"

	"github.com/google/go-cmp/cmp"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

func TestDirectAccessToAUserIsAudited(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		id := s.Admin.Post("/authn/users", st.J{"profile": st.J{"name": "Customer 1"}}).Want(http.StatusCreated).Text("id")
		s.Admin.Get("/authn/users/" + id).Want(http.StatusOK)
		s.Admin.Get("/authn/users").Want(http.StatusOK)
		s.Admin.Put("/authn/users/"+id, st.J{"profile": st.J{}}).Want(http.StatusOK)
		s.Admin.Delete("/authn/users/" + id + "?erase=true").Want(http.StatusNoContent)

		var want []st.AuditEntry
		for _, action := range []string{"create", "read", "read", "update", "erase"} {
			want = append(want, st.AuditEntry{Action: action, Outcome: "allowed", Count: 1, Records: []string{id}, Notes: []string{}})
		}
		if diff := cmp.Diff(want, s.AuditEntries("record="+id)); diff != "" {
			t.Error(diff)
		}
	})
}

func TestAScriptsNoteJoinsTheEntryOfItsCall(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		ids := s.AddUsers(st.J{"name": "Customer 1"})
		policy := s.ScriptPolicy(`auditLog("ticket 7"); return true`)
		agent := s.NewClient()
		agent.Read(s.Accessor("ALL", []string{"name"}, st.J{"access_policy": st.ID(policy)})).Want(http.StatusOK)

		want := []st.AuditEntry{{Action: "execute", Outcome: "allowed", Count: 1, Records: ids, Notes: []string{"ticket 7"}}}
		if diff := cmp.Diff(want, s.AuditEntries("subject="+agent.ID)); diff != "" {
			t.Error(diff)
		}
	})
}
