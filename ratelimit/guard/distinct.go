package guard

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/sluice-vault/sluice/ratelimit"
)

var errNoSets = errors.New("the store keeps no sets")

// visit puts records in the sets of a stack's distinct budgets, if they fit them all.
func (e *Engine) visit(ctx context.Context, s stack, records []ratelimit.Member) (fits bool, err error) {
	for _, p := range []place{inShared, inFallback} { // They fail over together, so only one place is visited.
		batch := make(stack, 0, usualLayers)
		for _, l := range s {
			if l.distinct() && l.place == p {
				batch = append(batch, l)
			}
		}
		if len(batch) == 0 {
			continue
		}
		if err := e.visitIn(ctx, e.counters(p), batch, records); err == nil {
			return !slices.ContainsFunc(batch, (*layer).refuses), nil
		} else if err = failOver(ctx, batch, err); err != nil {
			return false, err
		}
	}
	return true, nil
}

// visitIn is one atomic step in one store.
func (e *Engine) visitIn(ctx context.Context, store ratelimit.Counters, batch stack, records []ratelimit.Member) error {
	var visits []ratelimit.Visit
	now := time.Now()
	for _, l := range batch {
		first := len(visits)
		if visits = appendVisits(visits, l.account.key, l.limits, l.counter.keep, records); l.counter.durable && e.volatile != nil {
			visits[first].Lately, _ = grainAround(now, l.counter.keep)
		}
	}
	outcomes, err := visitAll(ctx, store, visits)
	if err != nil {
		return err
	}
	added := !slices.ContainsFunc(outcomes, func(o ratelimit.Visited) bool { return !o.Allowed })
	for _, l := range batch {
		if dormant := outcomes[0].Dormant; len(dormant) > 0 {
			_, end := grainAround(now, l.counter.keep)
			e.journal.visit(l.account.key, end, dormant, l.counter.keep)
		}
		for i, limit := range l.limits {
			if usage := usageOfSet(limit, outcomes[i], added); i == 0 || binds(usage, l.usage) {
				l.usage = usage
			}
		}
		outcomes = outcomes[len(l.limits):]
	}
	return nil
}

func appendVisits(visits []ratelimit.Visit, key ratelimit.Key, limits []ratelimit.Limit, keep time.Duration, records []ratelimit.Member) []ratelimit.Visit {
	for _, limit := range limits {
		visits = append(visits, ratelimit.Visit{Key: key, Members: records, Max: limit.Max, Window: limit.Window, Keep: keep})
	}
	return visits
}

func visitAll(ctx context.Context, store ratelimit.Counters, visits []ratelimit.Visit) ([]ratelimit.Visited, error) {
	sets, keepsSets := store.(ratelimit.Sets)
	if !keepsSets {
		return nil, errNoSets
	}
	return sets.Visit(ctx, visits...)
}

func usageOfSet(limit ratelimit.Limit, outcome ratelimit.Visited, added bool) ratelimit.Usage {
	usage := ratelimit.Usage{Allowed: outcome.Allowed, Limit: limit, Used: outcome.Held, Reset: outcome.Reset, RetryAfter: outcome.RetryAfter}
	if added {
		usage.Used += outcome.New
	}
	if usage.Remaining = max(0, limit.Max-usage.Used); usage.Used > 0 && outcome.Held == 0 {
		usage.Reset = limit.Window
	}
	return usage
}

// binds reports whether one limit imposes a longer wait than another, or else has less remaining.
func binds(a, b ratelimit.Usage) bool {
	return a.RetryAfter > b.RetryAfter || a.RetryAfter == b.RetryAfter && a.Remaining < b.Remaining
}

// grainAround cuts time into hundredths of what a set keeps. A member is journaled
// once in each grain, under the second at which that ends, however often it is renewed.
// One that was visited lately has been. That leaves out the grain's first second,
// since the members that a restart brings back from the grain before are dated there.
func grainAround(now time.Time, keep time.Duration) (lately time.Duration, end int64) {
	grain := max(1, seconds(keep)/100)
	start := now.Unix() / grain * grain
	return max(1, now.Sub(time.Unix(start+1, 0))), start + grain
}
