// Package exposure works out how many records a stolen account could take.
//
// It assumes the worst: that the account passes every policy's logic, and calls
// as fast as its limits allow.
package exposure

import (
	"cmp"
	"net/http"
	"slices"
	"time"

	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/source"
	"github.com/sluice-vault/sluice/mutator"
	"github.com/sluice-vault/sluice/policy"
	"github.com/sluice-vault/sluice/ratelimit/guard"
	"github.com/sluice-vault/sluice/storage"
	"github.com/sluice-vault/sluice/token"
)

const hourSeconds = 3600

// Exposure is the most that one subject can reach through one resource.
type Exposure struct {
	ID   ident.ID `json:"id"`
	Name string   `json:"name"`
	// Kind is accessor, query, mutator or token_policy.
	Kind string `json:"kind"`
	// MaxRecordsPerHour is nil if nothing bounds it.
	MaxRecordsPerHour *int64 `json:"max_records_per_hour"`
	Reason            string `json:"reason"`
	// Fix says how to bound what is unbounded.
	Fix string `json:"fix"`
}

// Setting is what exposure depends on, beside the definitions.
type Setting struct {
	// WithTokens lists the policies that live tokens are bound to.
	WithTokens []record.Slot
	// FreeWalk is how long after its first call a walk's pages are free.
	FreeWalk time.Duration
	// IgnoreGuards is set if budgets are not enforced.
	IgnoreGuards bool
	// Nodes is the live nodes. Each that shares no counters gives a subject all its limits again.
	Nodes []storage.Node
}

func (s Setting) counterStores() (stores int64) {
	shared := int64(0)
	for _, node := range s.Nodes {
		if node.SharesCounters {
			shared = 1
		} else {
			stores++
		}
	}
	return max(stores+shared, 1)
}

// Of returns the exposure of every accessor, query and mutator, and of each policy that
// they mint tokens under or that has live tokens. The unbounded come first,
// and then the largest.
func Of(snapshot *catalog.Snapshot, setting Setting) []Exposure {
	all := []Exposure{}
	for _, w := range setting.ways(snapshot) {
		all = append(all, setting.measure(w))
	}
	rank := func(e Exposure) uint64 { return uint64(*cmp.Or(e.MaxRecordsPerHour, new(int64(-1)))) }
	slices.SortStableFunc(all, func(a, b Exposure) int { return cmp.Or(cmp.Compare(rank(b), rank(a)), cmp.Compare(a.Name, b.Name)) })
	return all
}

// way is one resource through which a subject can reach records.
type way struct {
	def     catalog.Definition
	rules   *catalog.Rules
	perCall bound
	// budgets are those that surely apply to it.
	budgets []guard.Budget
}

func (s Setting) ways(snapshot *catalog.Snapshot) (all []way) {
	add := func(def catalog.Definition, rules *catalog.Rules, perCall bound) {
		w := way{def: def, rules: rules, perCall: perCall}
		if most := policy.ThresholdSource(rules).Thresholds.MaxResults; most > 0 {
			w.perCall = bound{most, "the result limit"}.or(perCall)
		}
		if !s.IgnoreGuards {
			w.budgets = Budgets(snapshot, def)
		}
		all = append(all, w)
	}
	tokenPolicies := slices.Clone(s.WithTokens)
	for _, path := range snapshot.Paths() {
		add(path, path.Governance(), mostInACall(snapshot, path))
		if reader, reads := path.(catalog.Reader); reads {
			for _, column := range reader.Treatments() {
				if column.Protects != nil {
					tokenPolicies = append(tokenPolicies, column.Protects.Slot)
				}
			}
		}
	}
	for _, p := range catalog.All[*catalog.Policy](snapshot) {
		if slices.Contains(tokenPolicies, p.Slot) {
			add(p, &catalog.Rules{Own: p}, bound{token.MaxBatch, "the most in one request"})
		}
	}
	return all
}

// mostInACall is the bound that holds without a result limit.
func mostInACall(snapshot *catalog.Snapshot, path catalog.Path) bound {
	switch path := path.(type) {
	case *catalog.Accessor:
		return selectorBound(path.MaxRecords(snapshot))
	case *catalog.Query:
		return bound{source.MaxRows, "the most that a query gives"}
	case *catalog.Mutator:
		return selectorBound(path.MaxRecords(snapshot)).or(bound{mutator.MaxRecords, "the most in one mutation"})
	}
	return bound{}
}

// Budgets returns those that surely apply to the calls of a path, or to the tokens of a policy.
func Budgets(snapshot *catalog.Snapshot, def catalog.Definition) []guard.Budget {
	call := guard.Request{Method: http.MethodPost, Path: "/userstore/api/accessors", Operation: "Execute", Resource: def.Info().Name}
	switch def.(type) {
	case *catalog.Mutator:
		call.Path = "/userstore/api/mutators"
	case *catalog.Policy:
		call.Path, call.Operation, call.Resource = "/tokenizer/tokens/actions/resolve", "Resolve", "tokens"
	}
	return snapshot.Guards.Budgets(call)
}

func (s Setting) measure(w way) Exposure {
	perHour := s.byPolicies(w, hourSeconds)
	for _, budget := range w.budgets {
		perHour = perHour.or(byBudget(budget, hourSeconds))
	}
	perHour = s.onAllNodes(perHour)

	exposure := Exposure{ID: w.def.Info().ID, Name: w.def.Info().Name, Kind: string(w.def.Kind()), MaxRecordsPerHour: perHour.figure(), Reason: perHour.why}
	if w.def.Kind() == catalog.KindPolicy {
		exposure.Kind = "token_policy"
	}
	if perHour.why == "" {
		exposure.Reason, exposure.Fix = explainUnbounded(w.rules, policy.ThresholdSource(w.rules).Thresholds.MaxExecutions > 0, w.perCall.why != "")
	}
	return exposure
}

func explainUnbounded(rules *catalog.Rules, callsBounded, recordsBounded bool) (reason, fix string) {
	missing := "max_executions and max_results_per_execution"
	switch reason = "nothing limits how often it is called, or how many records a call reaches"; {
	case callsBounded:
		reason, missing = "nothing limits how many records a call reaches", "max_results_per_execution"
	case recordsBounded:
		reason, missing = "nothing limits how often it is called", "max_executions"
	}
	where := policy.ThresholdSource(rules)
	if !where.Thresholds.Limits() {
		where = rules.Own
	}
	if where.IsSystem {
		return reason, "use a policy that sets " + missing + " in place of " + where.Name + ", or add a record budget"
	}
	return reason, "set " + missing + " on " + catalog.Label(where) + ", or add a record budget"
}
