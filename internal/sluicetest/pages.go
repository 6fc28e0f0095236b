package sluicetest

import (
	"net/http"

	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/storage"
)

// Page is where an accessor's reply stands in its result.
type Page struct {
	HasNext   bool   `json:"has_next"`
	Next      string `json:"next"`
	HasPrev   bool   `json:"has_prev"`
	Prev      string `json:"prev"`
	Truncated bool   `json:"truncated"`
}

// Page returns the paging fields of a successful reply.
func (r Reply) Page() (page Page) {
	r.t.Helper()
	r.Want(http.StatusOK).Decode(&page)
	return page
}

// Values returns one column of the rows of an accessor's successful reply.
func (r Reply) Values(column string) (values []string) {
	r.t.Helper()
	for _, row := range r.Rows() {
		values = append(values, row[column])
	}
	return values
}

// CopyUser adds copies of a user under new ids. It writes to the store in one
// transaction, so it is the quick way to thousands of records.
func (s *Server) CopyUser(id string, copies int) {
	s.t.Helper()
	store := s.Node().Store
	user, err := store.User(s.t.Context(), ident.Must(id))
	if user == nil {
		s.t.Fatalf("read user %s: %v", id, err)
	}
	changes := make([]storage.Change, copies)
	for i := range changes {
		changes[i].After = user.Clone()
		changes[i].After.ID = ident.New()
	}
	if err := store.Update(s.t.Context(), func() ([]storage.Change, error) { return changes, nil }); err != nil {
		s.t.Fatal(err)
	}
}
