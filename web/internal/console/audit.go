package console

import (
	"net/http"
	"net/url"
	"slices"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/paging"
)

const auditPath = home + "/audit"

var auditLabels = labels{
	{"subject", "subject", "Subject"}, {"record", "record", "Record"}, {"outcome", "outcome", "Outcome"},
	{"since", "since", "Since"}, {"until", "until", "Until"},
}

// entry is an audit entry, with the names of the clients in it.
type entry = audit.Listed

// entries reads a page of the log. An entry about a client, or about its suspension,
// holds only the client's id, so the name is put in its place.
func (v *visit) entries(target string, page *paging.Page[*entry]) error {
	err := v.get(target, page)
	for _, e := range page.Data {
		if kind := catalog.Kind(e.Kind); kind != catalog.KindClient && kind != catalog.KindSuspension {
			continue
		}
		if at := slices.IndexFunc(v.knownClients(), func(c client) bool { return c.ID == e.Name }); at >= 0 {
			e.Name = v.clients[at].Name
		}
	}
	return err
}

type auditPage struct {
	paging.Page[*entry]
	Filter   url.Values
	Outcomes []option
	// Warning is about the subject of the filter.
	Warning string
}

// filtered returns a URL with the page's filters, and pairs of name and value beside them.
func (p auditPage) filtered(path string, pairs ...string) string {
	return link(path, append(passOn(p.Filter, "subject", "issuer", "resource", "record", "outcome", "since", "until"), pairs...)...)
}

func (p auditPage) Narrowed() bool { return p.filtered(auditPath) != auditPath }

func (p auditPage) NewerPath() string { return p.filtered(auditPath, "ending_before", p.Prev) }

func (p auditPage) OlderPath() string { return p.filtered(auditPath, "starting_after", p.Next) }

func (p auditPage) ExportPath(format string) string {
	return p.filtered(auditPath+"/export", "format", format)
}

func showAudit(v *visit) error {
	page := auditPage{Filter: v.query}
	for _, outcome := range audit.Outcomes() {
		page.Outcomes = append(page.Outcomes, option{string(outcome), outcomeName(outcome)})
	}
	target := page.filtered("/admin/audit", passOn(v.query, "starting_after", "ending_before")...)
	v.report(auditLabels.explain(v.entries(target, &page.Page)))
	if name := v.party(); name.Subject != "" && v.problem == nil {
		who, err := v.identify(name)
		page.Warning = who.Warning
		v.report(err)
	}
	return v.render(page, "audit")
}

// exportAudit lets the API write to the browser, since a log can be larger than memory.
func exportAudit(v *visit) error {
	target := auditPage{Filter: v.query}.filtered("/admin/audit/export", "format", v.query.Get("format"))
	return v.forward(v.writer, http.MethodGet, target, nil)
}
