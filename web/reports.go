package web

import (
	"cmp"
	"reflect"
	"strconv"

	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/data/paging"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/storage"
	"github.com/sluice-vault/sluice/web/internal/report"
	"github.com/sluice-vault/sluice/web/internal/users"
)

func (s *server) reportRoutes() []route {
	incident := on("GET /admin/incident", auth.Audit, "List the records that a subject reached, as JSON or CSV", s.reportIncident)
	incident.out = reflect.TypeFor[report.IncidentPage]()
	return []route{
		incident.streaming().withQuery("subject", "issuer", "since", "until", "format").withQuery(logParameters()...),
		on("GET /admin/users/:id/export", auth.Admin, "Export all that is held on one user, and who reached it", s.exportUser).streaming(),
		on("GET /admin/erasures", auth.Audit, "List the erasures of users, oldest first", s.listErasures).streaming().withQuery(logParameters()...),
	}
}

// reportIncident returns a page, or else writes a CSV itself.
func (s *server) reportIncident(r *request, _ none) (any, error) {
	filter, err := s.parseReportFilter(r)
	if err != nil {
		return nil, err
	}
	query, params, err := r.paging()
	if err != nil {
		return nil, err
	}
	format := cmp.Or(query.Get("format"), "json")
	if format != "json" && format != "csv" {
		return nil, fault.Invalid.New("format: must be json or csv")
	}
	question := report.Question{
		Since: filter.Since, Until: filter.Until, Span: [2]string{query.Get("since"), query.Get("until")}, Continues: params.Cursor != "" && format == "json",
	}
	if question.Continues { // The first page has told of former clients, which takes a search.
		question.Who, err = s.usage.Identify(r.ctx, r.catalog, partyIn(query))
	} else {
		question.Who, err = s.usage.IdentifySince(r.ctx, r.catalog, partyIn(query), filter.Since)
	}
	if err != nil {
		return nil, err
	}
	incident, err := s.reports.Incident(r.ctx, r.catalog, question)
	if err != nil {
		return nil, err
	}
	if format == "json" {
		return incident.Page(r.ctx, params)
	}
	r.attach("incident.csv", csvMediaType)
	header := r.Writer.Header()
	header.Set("Sluice-Complete", strconv.FormatBool(incident.Complete))
	if incident.Warning != "" {
		header.Set("Sluice-Warning", incident.Warning)
	}
	return written{}, incident.WriteCSV(r.ctx, r.Writer)
}

func (s *server) exportUser(r *request, _ none) (report.Person, error) {
	id, err := r.pathID("id")
	if err != nil {
		return report.Person{}, err
	}
	return s.reports.Person(r.ctx, r.catalog, id)
}

func (s *server) listErasures(r *request, _ none) (page paging.Page[storage.Erasure], err error) {
	_, params, err := r.strictPaging()
	if err != nil {
		return page, err
	}
	_ = s.Audit.Flush(r.ctx) // A node of an older release records its erasures only in the audit log.
	return users.Erasures(r.ctx, s.Store, params)
}
