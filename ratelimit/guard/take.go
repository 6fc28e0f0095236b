package guard

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/ratelimit"
)

// usualLayers is how many layers a call handles without allocating a list.
const usualLayers = 4

// purpose is why the stores are asked.
type purpose uint8

const (
	admission        purpose = iota // count if all fits, and what counts refusals if not
	refusedElsewhere                // count only what counts refusals
	preview                         // count nothing
	raise                           // count what is due, if all of it fits
	settlement                      // count what is due, whether it fits or not
)

// concerns reports whether the layer, of stack s, takes part.
func (p purpose) concerns(l *layer, s stack) bool {
	return !l.distinct() && (p != raise && p != settlement || s.costOn(l.account) > l.account.held)
}

func (p purpose) countsRefused(l *layer) bool {
	return p == settlement || l.rule.CountRefused && (p == admission || p == refusedElsewhere)
}

// veto is a charge that never fits. With it, a store judges the others as
// usual but counts them as refused.
func veto() ratelimit.Charge {
	return ratelimit.Charge{Limits: []ratelimit.Limit{{Window: time.Second}}, Cost: 1}
}

// take asks each store in turn for what the stack has yet to count, and reports
// whether all of it fitted. If not, or after an error, the caller must refund
// what an earlier store counted.
func (e *Engine) take(ctx context.Context, s stack, why purpose) (fits bool, err error) {
	fits = true
	for p := range nowhere {
		batch := make(stack, 0, usualLayers)
		for _, l := range s {
			if l.place == p && why.concerns(l, s) {
				batch = append(batch, l)
			}
		}
		if len(batch) == 0 {
			continue
		}
		vetoed := !fits || why == refusedElsewhere || why == preview
		fitted, err := e.takeFrom(ctx, e.counters(p), batch, why, vetoed)
		if err == nil {
			fits = fits && fitted
		} else if err = failOver(ctx, batch, err); err != nil && fits {
			return false, err
		}
	}
	return fits, nil
}

// takeFrom is one atomic step in one store.
func (e *Engine) takeFrom(ctx context.Context, store ratelimit.Counters, batch stack, why purpose, vetoed bool) (fits bool, err error) {
	room := e.scratch.Get().(*scratch)
	defer e.scratch.Put(room)
	charges := room.charges[:0]
	for _, l := range batch {
		charges = append(charges, ratelimit.Charge{
			Key:          l.account.key,
			Limits:       l.limits,
			Cost:         l.due(),
			Keep:         l.counter.keep,
			CountRefused: why.countsRefused(l),
		})
	}
	if vetoed {
		charges = append(charges, veto())
	}
	usage := slices.Grow(room.usage[:0], len(charges))[:len(charges)]
	room.charges, room.usage = charges, usage

	decision, err := store.Take(ctx, charges, usage)
	if err != nil {
		return false, err
	}
	fits = true
	for i, l := range batch {
		l.usage, fits = usage[i], fits && usage[i].Allowed
		// The store counted the largest cost under each key, and so do these steps.
		if due := l.due(); due > 0 && (decision.Allowed || charges[i].CountRefused) {
			e.record(l, due, decision.At)
		}
	}
	return fits, nil
}

// scratch is the arguments of a Take, which are too large to allocate for each.
type scratch struct {
	charges []ratelimit.Charge
	usage   []ratelimit.Usage
}

// failOver moves the layers to where their rules say, or returns the fault that
// ends the call. A full store is not a failed one: to pass on that would let a
// flood of keys switch the guards off.
func failOver(ctx context.Context, batch stack, cause error) error {
	if errors.Is(cause, ratelimit.ErrFull) {
		return fault.Unavailable.Hide(cause, "the guards are counting as many keys as they can hold: try again later")
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	for _, l := range batch {
		switch {
		case l.rule.OnFailure == FailOpen:
			l.place, l.lapsed = nowhere, true
		case l.rule.OnFailure == FailLocal && l.place == inShared:
			l.place, l.lapsed = inFallback, true
		default:
			return l.unreachable(cause)
		}
	}
	return nil
}

// reportLapses is for a call that has passed.
func (e *Engine) reportLapses(s stack) {
	for _, l := range s {
		if l.lapsed && e.Uncounted != nil {
			e.Uncounted(l.name, l.rule.OnFailure)
		}
		l.lapsed = false
	}
}

func (g *Guard) unreachable(cause error) error {
	return fault.Unavailable.Hide(cause, "guard %q cannot reach its counters", g.name)
}
