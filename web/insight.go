package web

import (
	"cmp"
	"strconv"
	"time"

	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/paging"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/watch/exposure"
	"github.com/sluice-vault/sluice/internal/watch/insight"
)

// defaultObservation is how far back real use is read.
const defaultObservation = 7 * 24 * time.Hour

const maxActivitySpan = 100 * 365 * 24 * time.Hour

func (s *server) insightRoutes() []route {
	return []route{
		on("GET /admin/exposure", auth.Audit, "Tell how much one subject could take through each resource", s.listExposure),
		on("GET /admin/exposure/account", auth.Audit, "Tell how much one subject could take through all resources together", s.readAccountExposure),
		on("GET /admin/observed", auth.Audit, "Tell how each resource is really used, and suggest thresholds", s.listObserved).
			withQuery("resource", "since", "until", "window_seconds"),
		on("GET /admin/activity", auth.Audit, "Sum up the calls over time, by subject and by resource", s.summarizeActivity).withQuery(auditFilterNames()...),
		on("GET /admin/subjects", auth.Audit, "List everyone who called", s.listCallers).withQuery(paging.Names()...).withQuery("search", "since", "until"),
		on("POST /admin/trace", auth.Admin, "Run an accessor or query, and tell why it gave what it gave", s.traceAccessor).reading().as(operationExecute).withQuery(paging.Names()...),
	}
}

// listExposure gives the whole list as one page, so that a pipeline cannot miss the worst of it.
func (s *server) listExposure(r *request, _ none) (paging.Page[exposure.Exposure], error) {
	page := paging.Empty[exposure.Exposure]()
	setting, err := s.exposureSetting(r)
	page.Data = exposure.Of(r.catalog, setting)
	return page, err
}

func (s *server) readAccountExposure(r *request, _ none) (exposure.Account, error) {
	setting, err := s.exposureSetting(r)
	return exposure.OfAccount(r.catalog, setting), err
}

func (s *server) exposureSetting(r *request) (setting exposure.Setting, err error) {
	setting = exposure.Setting{FreeWalk: s.FreeWalk, IgnoreGuards: s.IgnoreOwnGuards}
	if setting.WithTokens, err = s.Store.TokenPolicies(r.ctx, catalog.Slots(catalog.All[*catalog.Policy](r.catalog))); err == nil {
		setting.Nodes, err = s.Store.LiveNodes(r.ctx)
	}
	return setting, err
}

func (s *server) listObserved(r *request, _ none) (insight.Report, error) {
	filter, err := s.parseAuditFilter(r)
	if err != nil {
		return insight.Report{}, err
	}
	text := r.Request.URL.Query().Get("window_seconds")
	window, _ := strconv.ParseInt(text, 10, 64)
	if text != "" && (window < catalog.MinWindowSeconds || window > catalog.MaxWindowSeconds) {
		return insight.Report{}, fault.Invalid.New("window_seconds: must be from %d to %d", catalog.MinWindowSeconds, catalog.MaxWindowSeconds)
	}
	filter.Since = cmp.Or(filter.Since, time.Now().Add(-defaultObservation))
	resource := filter.Resource
	filter.Resource = "" // A subject can have been limited on any.
	return insight.Observe(r.catalog, s.auditEntries(r.ctx, filter, 0, true), resource, window)
}

func (s *server) summarizeActivity(r *request, _ none) (insight.Activity, error) {
	filter, err := s.parseAuditFilter(r)
	if err != nil {
		return insight.Activity{}, err
	}
	filter.Until = cmp.Or(filter.Until, time.Now().Add(time.Microsecond))
	filter.Since = cmp.Or(filter.Since, filter.Until.Add(-time.Hour))
	if span := filter.Until.Sub(filter.Since); span <= 0 || span > maxActivitySpan {
		return insight.Activity{}, fault.Invalid.New("since: must be before until, by at most 100 years")
	}
	return insight.Summarize(s.auditEntries(r.ctx, filter, 0, true), s.clientNamer(r.catalog), filter.Since, filter.Until)
}

type callerList struct {
	paging.Page[*insight.Caller]
	// Partial is set if the span held too many entries, and its oldest were not read.
	Partial bool `json:"partial"`
}

func (s *server) listCallers(r *request, _ none) (list callerList, err error) {
	filter, err := s.parseReportFilter(r)
	if err != nil {
		return list, err
	}
	query, params, err := r.paging()
	if err != nil {
		return list, err
	}
	callers, partial, err := insight.Callers(s.auditEntries(r.ctx, filter, 0, true), s.clientNamer(r.catalog), query.Get("search"))
	if err != nil {
		return list, err
	}
	lister := paging.Lister[*insight.Caller]{Fields: paging.FieldsOf[*insight.Caller](), Unique: []string{"subject", "issuer"}, Items: paging.Slice(callers)}
	page, err := lister.List(r.ctx, params)
	return callerList{page, partial}, err
}

// clientNamer checks the issuer, since an outside subject can be spelled like a client's id.
func (s *server) clientNamer(snapshot *catalog.Snapshot) insight.Namer {
	return func(issuer, subject string) string {
		if client, found := snapshot.Client(subject); found && issuer == s.usage.OwnIssuer {
			return client.Name
		}
		return ""
	}
}
