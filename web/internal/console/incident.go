package console

import (
	"net/http"
	"net/url"
	"time"

	"github.com/sluice-vault/sluice/internal/data/ident"
)

const (
	incidentPath    = home + "/incident"
	incidentAPIPath = "/admin/incident"
)

// incident is one page of the records that a subject reached.
type incident struct {
	party
	ClientName   string          `json:"client_name"`
	TotalRecords int             `json:"total_records"`
	Data         []reachedRecord `json:"data"`
	HasNext      bool            `json:"has_next"`
	Next         string          `json:"next"`
	Complete     bool            `json:"complete"`
	Warning      string          `json:"warning"`
}

type reachedRecord struct {
	Record         ident.ID  `json:"record"`
	Columns        []string  `json:"columns"`
	MaskedColumns  []string  `json:"masked_columns"`
	ChangedColumns []string  `json:"changed_columns"`
	First          time.Time `json:"first"`
	Last           time.Time `json:"last"`
}

type incidentPage struct {
	Filter url.Values
	// Report is nil until a subject is named.
	Report *incident
}

// filtered returns a URL with the page's question, and pairs of name and value beside it.
func (p incidentPage) filtered(path string, pairs ...string) string {
	for _, name := range []string{"subject", "issuer", "since", "until"} {
		pairs = append(pairs, name, p.Filter.Get(name))
	}
	return link(path, pairs...)
}

func (p incidentPage) FirstPath() string { return p.filtered(incidentPath) }

func (p incidentPage) NextPath() string {
	return p.filtered(incidentPath, "starting_after", p.Report.Next)
}

func (p incidentPage) ExportPath() string { return p.filtered(incidentPath + "/export") }

func showIncident(v *visit) error {
	page := incidentPage{Filter: v.query}
	if v.party().Subject != "" {
		var report incident
		err := v.get(page.filtered(incidentAPIPath, "limit", "50", "starting_after", v.query.Get("starting_after")), &report)
		if v.report(auditLabels.explain(err)); err == nil {
			page.Report = &report
		}
	}
	return v.render(page, "incident")
}

// exportIncident lets the API write to the browser, since it can name every user.
func exportIncident(v *visit) error {
	return v.forward(v.writer, http.MethodGet, incidentPage{Filter: v.query}.filtered(incidentAPIPath, "format", "csv"), nil)
}
