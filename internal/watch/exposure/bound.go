package exposure

import (
	"fmt"
	"math"
	"math/bits"
	"slices"

	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/text/period"
	"github.com/sluice-vault/sluice/policy"
	"github.com/sluice-vault/sluice/ratelimit/guard"
)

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

func (b bound) figure() *int64 {
	if b.why == "" {
		return nil
	}
	return &b.records
}

func selectorBound(records int) bound {
	if records == 0 {
		return bound{}
	}
	return bound{int64(records), "the most that the selector matches"}
}

// byPolicies is the most that a way's policies allow in a span of seconds. That includes
// the later pages of calls made before the span, which count as no new call.
func (s Setting) byPolicies(w way, span int64) bound {
	t := policy.ThresholdSource(w.rules).Thresholds
	if slices.ContainsFunc(slices.Collect(w.rules.Policies), deniesAll) {
		return bound{0, "its policies deny every call"}
	}
	if t.MaxExecutions == 0 || w.perCall.why == "" {
		return bound{}
	}
	why := fmt.Sprintf("%s in %d s × %s (%s)", plural(t.MaxExecutions, "call"), t.WindowSeconds, plural(w.perCall.records, "record"), w.perCall.why)
	if w.def.Kind() == catalog.KindAccessor && w.perCall.records > 1 {
		span += period.Seconds(s.FreeWalk)
		why += fmt.Sprintf(", and the free pages of calls from the %d s before", period.Seconds(s.FreeWalk))
	}
	return bound{times(times(t.MaxExecutions, windowsIn(span, t.WindowSeconds)), w.perCall.records), why}
}

func byBudget(budget guard.Budget, span int64) bound {
	windows, noun := windowsIn(span, budget.Limit.WindowSeconds), "record"
	if budget.Limit.Fixed {
		windows++ // The span can begin at the very end of one.
	}
	if budget.Distinct {
		noun = "distinct record"
	}
	return bound{times(budget.Limit.Calls, windows), fmt.Sprintf("guard %q allows %s in %d s", budget.Guard, plural(budget.Limit.Calls, noun), budget.Limit.WindowSeconds)}
}

func (s Setting) onAllNodes(b bound) bound {
	if stores := s.counterStores(); stores > 1 && b.records > 0 {
		return bound{times(b.records, stores), fmt.Sprintf("%s, on each of %d nodes that count apart", b.why, stores)}
	}
	return b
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

// windowsIn rounds up, since all the calls of the last window can come at its very start.
func windowsIn(span, window int64) int64 { return (span + window - 1) / window }

func times(a, b int64) int64 {
	if high, low := bits.Mul64(uint64(a), uint64(b)); high == 0 && low <= math.MaxInt64 {
		return int64(low)
	}
	return math.MaxInt64
}

func plus(a, b int64) int64 { return a + min(b, math.MaxInt64-a) }

func plural(count int64, noun string) string {
	if count == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", count, noun)
}
