package web

import (
	"net/url"
	"reflect"

	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/paging"
	"github.com/sluice-vault/sluice/ratelimit/guard"
	"github.com/sluice-vault/sluice/web/internal/usage"
)

func (s *server) usageRoutes() []route {
	return []route{
		on("GET /admin/usage", auth.Audit, "List the live counters", s.listUsage).withQuery(listParameters("subject", "issuer", "resource")...),
		on("POST /admin/usage/reset", auth.Admin, "Reset a subject's counters", s.resetUsage),
		on("GET /admin/subject", auth.Admin, "Tell whom a name means, and whether it has been seen", s.identifySubject).withQuery("subject", "issuer"),
	}
}

func partyIn(query url.Values) usage.Party {
	return usage.Party{Subject: query.Get("subject"), Issuer: query.Get("issuer")}
}

func (s *server) identifySubject(r *request, _ none) (usage.Profile, error) {
	query, err := r.strictQuery()
	if err != nil {
		return usage.Profile{}, err
	}
	return s.usage.Identify(r.ctx, r.catalog, partyIn(query))
}

func (s *server) listUsage(r *request, _ none) (page paging.Page[usage.Counter], err error) {
	query, params, err := r.strictPaging()
	if err != nil {
		return page, err
	}
	counters, err := s.usage.Live(r.ctx, r.catalog, partyIn(query), query.Get("resource"))
	if err != nil {
		return page, err
	}
	return paging.Lister[usage.Counter]{
		Fields: paging.FieldsOf[usage.Counter](), Unique: []string{"subject", "issuer", "resource_id", "window_seconds"}, Items: paging.Slice(counters),
	}.List(r.ctx, params)
}

func (s *server) resetUsage(r *request, who usage.Party) (none, error) {
	return none{}, s.usage.Reset(r.ctx, r.catalog, who, s.possibleCalls(r.catalog))
}

// possibleCalls lists the operations and resources of Sluice's own API, which a
// guard's key can hold beside the subject.
func (s *server) possibleCalls(snapshot *catalog.Snapshot) (calls []guard.Request) {
	for _, rt := range s.routes() {
		call := guard.Request{Method: rt.method, Path: rt.path, Operation: rt.operation, Resource: rt.resource}
		calls = append(calls, call)
		if rt.in.Implements(reflect.TypeFor[named]()) {
			for _, def := range snapshot.Paths() {
				call.Resource = def.Info().Name
				calls = append(calls, call)
			}
		}
	}
	return calls
}
