package guard

import (
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"github.com/sluice-vault/sluice/internal/fault"
)

const (
	defaultTenantClaim = "tenant_id"

	day              = 24 * 60 * 60 // in seconds
	maxWindowSeconds = day
	maxLogSeconds    = 366 * day
	maxTimeoutMillis = day * 1000
	maxCalls         = 1_000_000_000_000
	maxLimits        = 16
	maxNameBytes     = 256
)

var headerName = regexp.MustCompile("^[A-Za-z0-9!#$%&'*+.^_`|~-]+$")

func (r *Rule) setDefaults() {
	if r.Enabled == nil {
		r.Enabled = new(true)
	}
	if r.Breaker != nil {
		return
	}
	if r.Store == "" {
		r.Store = Shared
	}
	if r.OnFailure == "" {
		r.OnFailure = FailClosed
	}
	if r.Scope == Tenant && r.TenantClaim == "" {
		r.TenantClaim = defaultTenantClaim
	}
}

func (r *Rule) validate() error {
	if err := r.validateSettings(); err != nil {
		return fault.All(err, r.validateExpressions()) // Compile will not get as far as these.
	}
	return nil
}

func (r *Rule) validateExpressions() error {
	check := func(field, source string, as role) error {
		var c compiler
		c.compile(field, source, as)
		return c.err
	}
	return fault.All(
		check("match", r.Match, asCondition), check("key", r.Key, asKey), check("cost", r.Cost, asCost), check("count_if", r.CountIf, asCountIf),
		fault.Among(r.Limits[:min(len(r.Limits), maxLimits)], func(i int) error {
			return fault.All(
				check(fmt.Sprintf("limits[%d].calls_expression", i), r.Limits[i].CallsExpression, asNumber),
				check(fmt.Sprintf("limits[%d].window_expression", i), r.Limits[i].WindowExpression, asNumber),
			)
		}),
	)
}

func (r *Rule) validateSettings() error {
	if r.Breaker != nil {
		return r.validateBreaker()
	}
	return fault.All(
		r.validateKey(),
		r.validateLimits(),
		r.validateCounts(),
		short("counter", r.Counter),
		between("log_ttl_seconds", r.LogTTLSeconds, 0, maxLogSeconds),
		r.Headers.validate("headers", validateHeader),
		r.Variables.validate("variables", short),
		oneOf("store", r.Store, Shared, Instance),
		oneOf("on_failure", r.OnFailure, FailClosed, FailOpen, FailLocal),
	)
}

func (r *Rule) validateBreaker() error {
	for _, field := range []struct {
		name string
		set  bool
	}{
		{"scope", r.Scope != ""},
		{"key", r.Key != ""},
		{"counter", r.Counter != ""},
		{"limits", len(r.Limits) > 0},
		{"counts", r.Counts != ""},
		{"cost", r.Cost != ""},
		{"count_if", r.CountIf != ""},
		{"count_refused", r.CountRefused},
		{"log_ttl_seconds", r.LogTTLSeconds != 0},
		{"headers", r.Headers != Names{}},
		{"variables", r.Variables != Names{}},
	} {
		if field.set {
			return fault.Invalid.New("%s: a breaker counts no calls, so put this in a guard of its own", field.name)
		}
	}
	return fault.All(
		between("breaker.threshold", int64(r.Breaker.Threshold), 1, 1_000_000),
		between("breaker.timeout_ms", r.Breaker.TimeoutMillis, 1, maxTimeoutMillis),
	)
}

func (r *Rule) validateKey() error {
	switch {
	case r.Scope == "" && r.Key == "":
		return fault.Invalid.New("scope: a guard needs a scope, a key or a breaker")
	case r.Scope != "" && r.Key != "":
		return fault.Invalid.New("key: a guard has a scope or a key, not both")
	case r.Scope != Tenant && r.TenantClaim != "" && r.TenantClaim != defaultTenantClaim:
		// The default may be left over from before the scope was edited.
		return fault.Invalid.New("tenant_claim: only the tenant scope reads it")
	case r.Key != "":
		return nil
	}
	return fault.All(oneOf("scope", r.Scope, Global, Tenant, User, IP), short("tenant_claim", r.TenantClaim))
}

func (r *Rule) validateLimits() error {
	if len(r.Limits) == 0 || len(r.Limits) > maxLimits {
		return fault.Invalid.New("limits: a guard needs from 1 to %d", maxLimits)
	}
	return fault.Among(r.Limits, func(i int) error { return r.Limits[i].validate(fmt.Sprintf("limits[%d]", i)) })
}

func (r *Rule) validateCounts() error {
	if r.Counts == "" {
		return nil
	}
	var errs []error
	distinct := r.Counts == DistinctRecords
	for _, field := range []struct {
		name string
		set  bool
	}{
		{"cost", r.Cost != ""},
		{"count_if", r.CountIf != ""},
		{"count_refused", r.CountRefused},
		{"store", distinct && r.Store == Instance},
		{"variables", distinct && r.Variables != Names{}},
		{"limits.fixed", distinct && slices.ContainsFunc(r.Limits, func(l Limit) bool { return l.Fixed })},
		{"limits.window_expression", distinct && slices.ContainsFunc(r.Limits, func(l Limit) bool { return l.WindowExpression != "" })},
	} {
		if field.set {
			errs = append(errs, fault.Invalid.New("%s: leave it out of a guard that counts %.64s", field.name, r.Counts))
		}
	}
	return fault.All(append(errs, oneOf("counts", r.Counts, Records, DistinctRecords))...)
}

func (l Limit) validate(place string) error {
	calls := fault.Invalid.If(l.Calls != 0, "%s.calls: a limit has calls or calls_expression, not both", place)
	if l.CallsExpression == "" {
		calls = between(place+".calls", l.Calls, 1, maxCalls)
	}
	return fault.All(calls, between(place+".window_seconds", l.WindowSeconds, 1, maxWindowSeconds))
}

func (n Names) validate(field string, check func(field, name string) error) error {
	if n == (Names{}) {
		return nil
	}
	same := func(a, b string) bool { return a != "" && strings.EqualFold(a, b) }
	if same(n.RetryAfter, n.Remaining) || same(n.RetryAfter, n.Total) || same(n.Remaining, n.Total) {
		return fault.Invalid.New("%s: each figure needs a name of its own", field)
	}
	return fault.All(
		check(field+".retry_after", n.RetryAfter),
		check(field+".remaining", n.Remaining),
		check(field+".total", n.Total),
	)
}

func validateHeader(field, name string) error {
	switch http.CanonicalHeaderKey(name) {
	case "":
		return nil
	case "Connection", "Content-Encoding", "Content-Length", "Content-Type", "Keep-Alive",
		"Ratelimit", "Ratelimit-Policy", "Trailer", "Transfer-Encoding", "Upgrade":
		return fault.Invalid.New("%s: %s already has a meaning in a reply", field, name)
	}
	if !headerName.MatchString(name) {
		return fault.Invalid.New("%s: %.64q cannot be the name of a header", field, name)
	}
	return short(field, name)
}

func short(field, name string) error {
	if len(name) > maxNameBytes || strings.ContainsRune(name, 0) {
		return fault.Invalid.New("%s: must be text of at most %d bytes", field, maxNameBytes)
	}
	return nil
}

func between(field string, n, least, most int64) error {
	if n < least || n > most {
		return fault.Invalid.New("%s: must be from %d to %d, not %d", field, least, most, n)
	}
	return nil
}

func oneOf[T ~string](field string, value T, allowed ...T) error {
	if !slices.Contains(allowed, value) {
		return fault.Invalid.New("%s: must be one of %q, not %.64q", field, allowed, value)
	}
	return nil
}
