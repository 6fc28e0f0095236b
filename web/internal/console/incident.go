package console

import (
	"net/http"
	"net/url"

	"github.com/sluice-vault/sluice/web/internal/report"
)

const (
	incidentPath    = home + "/incident"
	incidentAPIPath = "/admin/incident"
)

type incidentPage struct {
	Filter url.Values
	// Report is nil until a subject is named.
	Report *report.IncidentPage
}

// filtered returns a URL with the page's question, and pairs of name and value beside it.
func (p incidentPage) filtered(path string, pairs ...string) string {
	return link(path, append(passOn(p.Filter, "subject", "issuer", "since", "until"), pairs...)...)
}

func (p incidentPage) PrevPath() string {
	return p.filtered(incidentPath, "ending_before", p.Report.Prev)
}

func (p incidentPage) NextPath() string {
	return p.filtered(incidentPath, "starting_after", p.Report.Next)
}

func (p incidentPage) ExportPath() string { return p.filtered(incidentPath + "/export") }

func showIncident(v *visit) error {
	page := incidentPage{Filter: v.query}
	if v.party().Subject != "" {
		var reached report.IncidentPage
		target := page.filtered(incidentAPIPath, passOn(v.query, "starting_after", "ending_before")...)
		err := v.get(target, &reached)
		if v.report(auditLabels.explain(err)); err == nil {
			page.Report = &reached
		}
	}
	return v.render(page, "incident")
}

// exportIncident lets the API write to the browser, since a file that names every user is too large to hold.
func exportIncident(v *visit) error {
	return v.forward(v.writer, http.MethodGet, incidentPage{Filter: v.query}.filtered(incidentAPIPath, "format", "csv"), nil)
}
