package gated

import (
	"fmt"
	"net/url"
	"testing"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

// Walk pages by name through an accessor that returns every customer.
type Walk struct {
	t        *testing.T
	Client   *st.Client
	Accessor string
	Context  st.J
	At       st.Page
}

// NewWalk starts a walk as the admin, through a new accessor under a policy.
func NewWalk(t *testing.T, s *st.Server, policy string) *Walk {
	accessor := s.Accessor("{name} LIKE ?", []string{"name"}, st.UnderPolicy(policy))
	return &Walk{t: t, Client: s.Admin, Accessor: accessor, At: st.Page{Prev: "end"}}
}

// Page asks for the page on one side of a cursor. Like First, Next and Prev, it does not move the walk.
func (w *Walk) Page(direction, cursor string, limit int) st.Reply {
	query := fmt.Sprintf("sort_key=name,id&limit=%d&%s=%s", limit, direction, url.QueryEscape(cursor))
	return w.Client.Post("/userstore/api/accessors?"+query, st.J{"accessor_id": w.Accessor, "selector_values": []string{"Customer%"}, "context": w.Context})
}

// First asks for the first page.
func (w *Walk) First(limit int) st.Reply { return w.Page("starting_after", "", limit) }

// Next asks for the page after the current one.
func (w *Walk) Next(limit int) st.Reply { return w.Page("starting_after", w.At.Next, limit) }

// Prev asks for the page before the current one.
func (w *Walk) Prev(limit int) st.Reply { return w.Page("ending_before", w.At.Prev, limit) }

// Forward moves on by a page, which must hold these customers.
func (w *Walk) Forward(customers ...int) {
	w.t.Helper()
	w.Arrive(w.Next(len(customers)), customers)
}

// Back moves back by a page, which must hold these customers.
func (w *Walk) Back(customers ...int) {
	w.t.Helper()
	w.Arrive(w.Prev(len(customers)), customers)
}

// Arrive moves to the page in a reply, which must hold these customers.
func (w *Walk) Arrive(reply st.Reply, customers []int) {
	w.t.Helper()
	st.ExpectEqual(w.t, "page", reply.Values("name"), NumberedNames(customers...))
	w.At = reply.Page()
}
