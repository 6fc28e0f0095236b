package console

import (
	"cmp"
	"slices"

	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/ratelimit/guard"
)

func guardSection() section[*catalog.Guard, *guardPage] {
	return section[*catalog.Guard, *guardPage]{
		collection: guards, name: "guards", apply: applyGuard, furnish: furnishGuard, labels: guardLabels,
		blank: func() *catalog.Guard {
			return &catalog.Guard{Rule: guard.Rule{Enabled: new(true), Scope: guard.User, Limits: make([]guard.Limit, 1)}}
		},
	}
}

var guardLabels = labels{
	{"upstream", "upstream", "Protects"},
	{"order", "order", "Order"},
	{"match", "match", "Applies when"},
	{"except_clients", "except", "Except these clients"},
	{"breaker.threshold", "threshold", "Failures in a row"},
	{"breaker.timeout_ms", "timeout_ms", "Rest, in milliseconds"},
	{"scope", "scope", "Counted for"},
	{"tenant_claim", "tenant_claim", "Claim that names the tenant"},
	{"key", "key", "Key, in CEL"},
	{"limits", "", "Limits"},
	{"limits.calls", "calls", "At most"},
	{"limits.window_seconds", "window_seconds", "In seconds"},
	{"limits.fixed", "fixed", "Window"},
	{"limits.calls_expression", "calls_expression", "At most, in CEL"},
	{"limits.window_expression", "window_expression", "Seconds, in CEL"},
	{"counts", "counts", "It counts"},
	{"cost", "cost", "Cost of a call, in CEL"},
	{"count_if", "count_if", "Count only if, in CEL"},
	{"store", "store", "Counts are"},
	{"on_failure", "on_failure", "If Redis is down"},
	{"count_refused", "count_refused", "Count refused calls too"},
	{"counter", "counter", "Counter"},
	{"log_ttl_seconds", "log_ttl_seconds", "Log attempts for, in seconds"},
	{"headers", "", "Headers"},
	{"headers.retry_after", "header_retry_after", "Header: retry after"},
	{"headers.remaining", "header_remaining", "Header: remaining"},
	{"headers.total", "header_total", "Header: total"},
	{"variables", "", "Variables"},
	{"variables.retry_after", "variable_retry_after", "Variable: retry after"},
	{"variables.remaining", "variable_remaining", "Variable: remaining"},
	{"variables.total", "variable_total", "Variable: total"},
}

// applyGuard takes only the fields that the form's choices leave in sight, though the browser sends all.
func applyGuard(f *form, g *catalog.Guard) {
	choose(f, "upstream", &g.Upstream)
	g.Enabled, g.Shadow = new(f.checked("enabled")), f.checked("shadow")
	g.Order, g.Match = int(f.number("order")), f.text("match")
	g.ExceptClients = f.values["except"]

	counting := f
	if g.Breaker = nil; f.text("type") == "breaker" {
		g.Breaker = &guard.Breaker{Threshold: int(f.number("threshold")), TimeoutMillis: f.number("timeout_ms")}
		counting = new(form) // A breaker counts nothing.
	} else {
		g.Store, g.OnFailure = guard.Store(f.text("store")), guard.OnFailure(f.text("on_failure"))
	}
	applyCounting(counting, &g.Rule)
}

func applyCounting(f *form, r *guard.Rule) {
	switch r.Scope, r.Key, r.TenantClaim = guard.Scope(f.text("scope")), "", ""; r.Scope {
	case "":
		r.Key = f.text("key")
	case guard.Tenant:
		r.TenantClaim = f.text("tenant_claim")
	}
	r.Limits = rows(f, "window_seconds", func(row *form) guard.Limit {
		return guard.Limit{
			Calls: row.number("calls"), WindowSeconds: row.number("window_seconds"), Fixed: row.text("fixed") == "true",
			CallsExpression: row.text("calls_expression"), WindowExpression: row.text("window_expression"),
		}
	})
	r.Counter, r.LogTTLSeconds = f.text("counter"), f.number("log_ttl_seconds")
	if r.Counts, r.Cost, r.CountIf, r.CountRefused = guard.Counts(f.text("counts")), "", "", false; r.Counts == "" {
		r.Cost, r.CountIf, r.CountRefused = f.text("cost"), f.text("count_if"), f.checked("count_refused")
	}
	r.Headers, r.Variables = readNames(f, "header_"), readNames(f, "variable_")
}

func readNames(f *form, prefix string) guard.Names {
	return guard.Names{RetryAfter: f.text(prefix + "retry_after"), Remaining: f.text(prefix + "remaining"), Total: f.text(prefix + "total")}
}

type guardPage struct {
	editor[*catalog.Guard]
	Upstreams []option
	// Excepted are the clients that the guard lists, by the id or name that it uses, and Others the rest.
	Excepted, Others []option
}

func furnishGuard(v *visit, e editor[*catalog.Guard]) (*guardPage, error) {
	page := &guardPage{editor: e}
	// The guard that is being corrected may be refusing this very call.
	if own := e.Def.Upstream; upstreams.options(v, &page.Upstreams) != nil && !own.IsZero() {
		page.Upstreams = []option{{own.ID.String(), cmp.Or(own.Name, own.ID.String())}}
	}
	page.sortClients(v.knownClients())
	return page, nil
}

func (p *guardPage) sortClients(clients []client) {
	var others []*catalog.Client
	for _, c := range clients {
		others = append(others, &catalog.Client{Meta: catalog.Meta{Name: c.Name}, ClientID: c.ID})
	}
	all := slices.Clone(others)
	for _, spelled := range p.Def.ExceptClients {
		shown := option{spelled, spelled}
		if c, err := catalog.ClientCalled(all, spelled); err == nil {
			shown.Label, others = c.Name, slices.DeleteFunc(others, func(other *catalog.Client) bool { return other == c })
		}
		p.Excepted = append(p.Excepted, shown)
	}
	for _, c := range others {
		p.Others = append(p.Others, option{c.ClientID, c.Name})
	}
}

// Rows returns the limits for the form.
func (p *guardPage) Rows() rowSet[guard.Limit, *guardPage] { return newRowSet(p.Def.Limits, p) }

// Breaker returns the breaker's settings, or those to start from.
func (p *guardPage) Breaker() *guard.Breaker {
	return cmp.Or(p.Def.Breaker, &guard.Breaker{Threshold: 5, TimeoutMillis: 30_000})
}
