package console

import (
	"net/http"
	"net/url"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/data/paging"
)

const auditPath = home + "/audit"

type auditPage struct {
	paging.Page[*audit.Entry]
	Filter   url.Values
	Outcomes []option
	// Warning is about the subject of the filter.
	Warning string
}

// filtered returns a URL with the page's filters, and pairs of name and value beside them.
func (p auditPage) filtered(path string, pairs ...string) string {
	for _, name := range []string{"subject", "issuer", "resource", "record", "outcome", "since", "until"} {
		pairs = append(pairs, name, p.Filter.Get(name))
	}
	return link(path, pairs...)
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
	target := page.filtered("/admin/audit", "starting_after", v.query.Get("starting_after"), "ending_before", v.query.Get("ending_before"))
	v.report(v.get(target, &page.Page))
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
