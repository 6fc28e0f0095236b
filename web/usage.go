package web

import (
	"cmp"
	"reflect"
	"slices"

	"time"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/paging"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/policy"
	"github.com/sluice-vault/sluice/ratelimit"
	"github.com/sluice-vault/sluice/ratelimit/guard"
)

// maxCounters bounds how many counters one request reads.
const maxCounters = 10_000

// counter is where one subject stands under one limit.
type counter struct {
	party
	audit.Resource
	Used          int64 `json:"used"`
	Limit         int64 `json:"limit"`
	Remaining     int64 `json:"remaining"`
	WindowSeconds int64 `json:"window_seconds"`
	ResetSeconds  int64 `json:"reset_seconds"`
}

func (s *server) usageRoutes() []route {
	return []route{
		on("GET /admin/usage", auth.Audit, "List the live counters", s.listUsage).withQuery(listParameters("subject", "issuer", "resource")...),
		on("POST /admin/usage/reset", auth.Admin, "Reset a subject's counters", s.resetUsage),
	}
}

func (s *server) listUsage(r *request, _ none) (page paging.Page[counter], err error) {
	query, err := r.strictQuery()
	if err != nil {
		return page, err
	}
	params, err := paging.Parse(query)
	if err != nil {
		return page, err
	}
	who := party{query.Get("subject"), query.Get("issuer")}
	if who.Subject, err = s.subjectOf(r, who); err != nil {
		return page, err
	}
	counters, err := s.liveCounters(r, who, query.Get("resource"))
	if err != nil {
		return page, err
	}
	return paging.Lister[counter]{
		Fields: paging.FieldsOf[counter](), Unique: []string{"subject", "issuer", "resource_id", "window_seconds"}, Items: paging.Slice(counters),
	}.List(params)
}

// liveCounters asks the audit log who has called lately, since the counters
// themselves may hold only hashes, and then reads those subjects' counters.
func (s *server) liveCounters(r *request, only party, resource string) (counters []counter, err error) {
	add := func(who party, def catalog.Definition, u ratelimit.Usage) {
		about := catalog.Audited(def)
		if u.Used > 0 && (audit.Filter{Resource: resource}).Matcher()(&audit.Entry{Resource: about}) {
			counters = append(counters, counter{who, about, u.Used, u.Limit.Max, u.Remaining, seconds(u.Limit.Window), seconds(u.Reset)})
		}
	}
	parties, seen := map[party]bool{}, map[counter]bool{}
	if only.Subject != "" { // A guard's window can be longer than the stretch that is read.
		for _, issuer := range s.issuersOf(r, only) {
			parties[party{only.Subject, issuer}] = true
		}
	}
	recent := audit.Filter{Subject: only.Subject, Issuer: only.Issuer, Since: time.Now().Add(-catalog.MaxWindowSeconds*time.Second - requestTimeout)}
	for entry, err := range s.auditEntries(r, recent, 0, true) {
		if err != nil {
			return nil, err
		}
		who := party{entry.Subject, entry.Issuer}
		key := counter{party: who, Resource: audit.Resource{ResourceID: entry.ResourceID}}
		if entry.Subject == "" || seen[key] {
			continue
		}
		if len(seen) == maxCounters {
			return nil, fault.Invalid.New("more than %d counters are live; ask for one subject", maxCounters)
		}
		parties[who] = true
		if def, rules := policy.Governed(r.catalog, entry); def != nil {
			usage, err := s.Gate.Usage(r.ctx, def, rules, auth.SubjectKey(who.Issuer, who.Subject))
			if err != nil {
				return nil, err
			}
			seen[key] = true
			add(who, def, usage)
		}
	}
	for who := range parties {
		for _, bucket := range s.Guards.Buckets(r.catalog.Guards, guard.Request{Issuer: who.Issuer, Subject: who.Subject}) {
			usages, err := s.Guards.Usage(r.ctx, r.catalog.Guards, bucket)
			if err != nil {
				return nil, err
			}
			def, _ := catalog.Named[*catalog.Guard](r.catalog, bucket.Guard)
			for _, usage := range usages {
				add(who, def, usage)
			}
		}
	}
	return counters, nil
}

func (s *server) resetUsage(r *request, who party) (_ none, err error) {
	if who.Subject == "" {
		return none{}, fault.Invalid.New("subject: is required")
	}
	if who.Subject, err = s.subjectOf(r, who); err != nil {
		return none{}, err
	}
	r.trail.Open(audit.Delete, audit.Resource{Kind: "counters", Name: who.Subject})
	for _, issuer := range s.issuersOf(r, who) {
		var buckets []guard.Bucket
		for _, call := range s.possibleCalls(r.catalog) {
			call.Issuer, call.Subject = issuer, who.Subject
			buckets = append(buckets, s.Guards.Buckets(r.catalog.Guards, call)...)
		}
		slices.SortFunc(buckets, func(a, b guard.Bucket) int { return cmp.Or(cmp.Compare(a.Guard, b.Guard), cmp.Compare(a.Key, b.Key)) })
		if err := cmp.Or(
			s.Gate.Reset(r.ctx, r.catalog, auth.SubjectKey(issuer, who.Subject)),
			s.Guards.Reset(r.ctx, r.catalog.Guards, slices.Compact(buckets)...),
		); err != nil {
			return none{}, err
		}
	}
	return none{}, nil
}

// possibleCalls lists the operations and resources of Sluice's own API, which a
// guard's key can hold beside the subject.
func (s *server) possibleCalls(snapshot *catalog.Snapshot) (calls []guard.Request) {
	for _, rt := range s.routes() {
		call := guard.Request{Method: rt.method, Path: rt.path, Operation: rt.operation, Resource: rt.resource}
		calls = append(calls, call)
		if rt.in.Implements(reflect.TypeFor[named]()) {
			for _, def := range slices.Concat(snapshot.OfKind(catalog.KindAccessor), snapshot.OfKind(catalog.KindMutator)) {
				call.Resource = def.Info().Name
				calls = append(calls, call)
			}
		}
	}
	return calls
}
