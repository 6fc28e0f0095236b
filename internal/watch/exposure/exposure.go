// Package exposure works out how many records a stolen account could take.
//
// It assumes the worst: that the account passes every policy's logic, and calls
// as fast as its limits allow.
package exposure

import (
	"cmp"
	"fmt"
	"math"
	"math/bits"
	"net/http"
	"slices"
	"time"

	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/text/period"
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
	// Kind is accessor, mutator or token_policy.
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

// Of returns the exposure of every accessor and mutator, and of each policy that
// accessors mint tokens under or that has live tokens. The unbounded come first,
// and then the largest.
func Of(snapshot *catalog.Snapshot, setting Setting) []Exposure {
	all := []Exposure{}
	tokenPolicies := slices.Clone(setting.WithTokens)
	for _, a := range catalog.All[*catalog.Accessor](snapshot) {
		call := guard.Request{Path: "/userstore/api/accessors", Operation: "Execute", Resource: a.Name}
		all = append(all, setting.measure(snapshot, a, &a.Rules, call, selectorBound(a.MaxRecords(snapshot))))
		for _, output := range a.Columns {
			if output.Protects != nil {
				tokenPolicies = append(tokenPolicies, output.Protects.Slot)
			}
		}
	}
	for _, m := range catalog.All[*catalog.Mutator](snapshot) {
		call := guard.Request{Path: "/userstore/api/mutators", Operation: "Execute", Resource: m.Name}
		perCall := selectorBound(m.MaxRecords(snapshot)).or(bound{mutator.MaxRecords, "the most in one mutation"})
		all = append(all, setting.measure(snapshot, m, &m.Rules, call, perCall))
	}
	for _, p := range catalog.All[*catalog.Policy](snapshot) {
		if slices.Contains(tokenPolicies, p.Slot) {
			call := guard.Request{Path: "/tokenizer/tokens/actions/resolve", Operation: "Resolve", Resource: "tokens"}
			exposure := setting.measure(snapshot, p, &catalog.Rules{Own: p}, call, bound{token.MaxBatch, "the most in one request"})
			exposure.Kind = "token_policy"
			all = append(all, exposure)
		}
	}
	rank := func(e Exposure) uint64 { return uint64(*cmp.Or(e.MaxRecordsPerHour, new(int64(-1)))) }
	slices.SortStableFunc(all, func(a, b Exposure) int { return cmp.Or(cmp.Compare(rank(b), rank(a)), cmp.Compare(a.Name, b.Name)) })
	return all
}

// bound is a number of records and where it comes from. Without a why it is no bound.
type bound struct {
	records int64
	why     string
}

// or returns the lower of two bounds.
func (b bound) or(other bound) bound {
	if b.why == "" || other.why != "" && other.records < b.records {
		return other
	}
	return b
}

func selectorBound(records int) bound {
	if records == 0 {
		return bound{}
	}
	return bound{int64(records), "the most that the selector matches"}
}

func (s Setting) measure(snapshot *catalog.Snapshot, def catalog.Definition, rules *catalog.Rules, call guard.Request, perCall bound) Exposure {
	source := policy.ThresholdSource(rules)
	t := source.Thresholds
	if t.MaxResults > 0 {
		perCall = bound{t.MaxResults, "the result limit"}.or(perCall)
	}
	var perHour bound
	if t.MaxExecutions > 0 && perCall.why != "" {
		perHour = s.byThresholds(t, perCall, def.Kind() == catalog.KindAccessor)
	}
	call.Method = http.MethodPost
	for _, budget := range snapshot.Guards.Budgets(call) {
		if s.IgnoreGuards {
			break
		}
		windows := windowsIn(hourSeconds, budget.Limit.WindowSeconds)
		if budget.Limit.Fixed {
			windows++ // The hour can begin at the very end of one.
		}
		perHour = perHour.or(bound{
			times(budget.Limit.Calls, windows),
			fmt.Sprintf("guard %q allows %s in %d s", budget.Guard, plural(budget.Limit.Calls, "record"), budget.Limit.WindowSeconds),
		})
	}
	if stores := s.counterStores(); stores > 1 && perHour.why != "" {
		perHour = bound{times(perHour.records, stores), fmt.Sprintf("%s, on each of %d nodes that count apart", perHour.why, stores)}
	}
	if slices.ContainsFunc(slices.Collect(rules.Policies), deniesAll) {
		perHour = bound{0, "its policies deny every call"}
	}

	exposure := Exposure{ID: def.Info().ID, Name: def.Info().Name, Kind: string(def.Kind()), Reason: perHour.why}
	if perHour.why != "" {
		exposure.MaxRecordsPerHour = &perHour.records
	} else {
		exposure.Reason, exposure.Fix = explainUnbounded(rules, t.MaxExecutions > 0, perCall.why != "")
	}
	return exposure
}

// byThresholds also counts the walks that were begun before the hour, and are still free in it.
func (s Setting) byThresholds(t catalog.Thresholds, perCall bound, pages bool) bound {
	span := int64(hourSeconds)
	why := fmt.Sprintf("%s in %d s × %s (%s)", plural(t.MaxExecutions, "call"), t.WindowSeconds, plural(perCall.records, "record"), perCall.why)
	if pages && perCall.records > 1 {
		span += period.Seconds(s.FreeWalk)
		why += fmt.Sprintf(", with the walks of the %d s before", period.Seconds(s.FreeWalk))
	}
	return bound{times(times(t.MaxExecutions, windowsIn(span, t.WindowSeconds)), perCall.records), why}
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

// deniesAll reports whether a policy is sure to deny without a script being run.
func deniesAll(p *catalog.Policy) bool {
	if p == nil {
		return false
	}
	denying := 0
	for _, component := range p.Components {
		if deniesAll(component.Policy.To) || component.Template.To != nil && component.Template.To.Slot == catalog.SlotDenyAllTemplate {
			denying++
		}
	}
	return denying == len(p.Components) || p.Type == catalog.And && denying > 0
}

// windowsIn counts the window that a span only begins: all its calls can come at its start.
func windowsIn(span, window int64) int64 { return (span + window - 1) / window }

func times(a, b int64) int64 {
	if high, low := bits.Mul64(uint64(a), uint64(b)); high == 0 && low <= math.MaxInt64 {
		return int64(low)
	}
	return math.MaxInt64
}

func plural(count int64, noun string) string {
	if count == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", count, noun)
}
