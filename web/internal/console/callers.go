package console

import (
	"cmp"
	"net/url"
	"slices"
	"strings"

	"github.com/sluice-vault/sluice/internal/data/paging"
	"github.com/sluice-vault/sluice/internal/watch/insight"
)

// shownSuspensions is how many the page lists. Lockouts can come by the thousand.
const shownSuspensions = 20

// callersPage lists everyone who called, beside those who are suspended.
type callersPage struct {
	paging.Page[insight.Caller]
	Partial bool `json:"partial"`

	Filter      url.Values    `json:"-"`
	Suspensions []*suspension `json:"-"`
	// Sought is what was typed, if it led to no one subject.
	Sought party `json:"-"`
}

func showCallers(v *visit, sought party) (err error) {
	page := callersPage{Filter: v.query, Sought: sought}
	if page.Suspensions, err = suspensionsNamed(v, ""); err != nil {
		return err
	}
	slices.SortStableFunc(page.Suspensions, func(a, b *suspension) int { return b.Created.Compare(a.Created.Time) })
	query := append(passOn(v.query, "search", "since", "starting_after", "ending_before"), "sort_key", cmp.Or(v.query.Get("order"), "last"), "sort_order", "descending")
	v.report(v.get(link("/admin/subjects", query...), &page))
	return v.render(page, "subjects")
}

// PagePath leads to another page of the same list.
func (p callersPage) PagePath(side, cursor string) string {
	return link(subjectsPath, append(passOn(p.Filter, "search", "since", "order"), side, cursor)...)
}

// Newest returns the suspensions that the page has room for.
func (p callersPage) Newest() []*suspension {
	return p.Suspensions[:min(len(p.Suspensions), shownSuspensions)]
}

// SuspensionOf returns what shuts a caller out, or nil.
func (p callersPage) SuspensionOf(c insight.Caller) *suspension {
	if at := slices.IndexFunc(p.Suspensions, func(s *suspension) bool { return s.stops(party{Subject: c.Subject, Issuer: c.Issuer}) }); at >= 0 {
		return p.Suspensions[at]
	}
	return nil
}

// origin says where a caller is from. The name of the store's own issuer would tell a reader nothing.
func origin(c insight.Caller) string {
	switch {
	case c.ClientName != "":
		return "A client"
	case strings.HasPrefix(c.Issuer, "urn:sluice:"):
		return "A former client"
	}
	return c.Issuer
}
