package importer

import (
	"fmt"
	"slices"
	"time"

	"github.com/sluice-vault/sluice/internal/data/batch"
)

// outlastsPatience is true of a limit that an import cannot wait out, so that the whole file has to fit it.
func outlastsPatience(limit batch.Limit) bool {
	return time.Duration(limit.WindowSeconds)*time.Second > patience
}

func sameAs(limit batch.Limit) func(batch.Limit) bool {
	return func(other batch.Limit) bool {
		return other.Guard == limit.Guard && other.WindowSeconds == limit.WindowSeconds && other.Max == limit.Max
	}
}

// forecast adds up what the batches of a file would ask of the long limits, as their dry runs tell it.
type forecast struct {
	totals []total
	// opening has the limits that count a run's first call, which asks for the mutator's columns.
	opening []batch.Limit
	// checkAgain is set if the writing is left to another run, which will make its own check first.
	checkAgain bool
	dryRuns    int64
}

// total is a limit as the latest dry run found it, and what all batches so far would ask of it.
type total struct {
	batch.Limit
	spent, room int64
}

// add takes the reply to a dry run, of a batch that is to be written or not.
func (f *forecast) add(limits []batch.Limit, written bool) {
	f.dryRuns++
	for i, limit := range limits {
		same := sameAs(limit)
		if !outlastsPatience(limit) || slices.ContainsFunc(limits[:i], same) {
			continue
		}
		at := slices.IndexFunc(f.totals, func(t total) bool { return same(t.Limit) })
		if at < 0 {
			at, f.totals = len(f.totals), append(f.totals, total{})
		}
		t := &f.totals[at]
		if t.Limit = limit; written {
			t.spent, t.room = t.spent+limit.Cost, max(t.room, t.spent+limit.Room)
		}
	}
}

// costOfCheck is what a run spends of a limit before it writes.
func (f *forecast) costOfCheck(limit batch.Limit) int64 {
	cost := f.dryRuns * limit.DryRunCost
	if at := slices.IndexFunc(f.opening, sameAs(limit)); at >= 0 {
		cost += f.opening[at].DryRunCost
	}
	return cost
}

// refusal says which limit would stop the writing, if one would. Before the end of the file it
// heeds only those that the check itself uses up. The others can wait until the whole need is known.
func (f *forecast) refusal(atEnd bool) error {
	for _, t := range f.totals {
		check, needed := f.costOfCheck(t.Limit), t.room
		if f.checkAgain {
			needed += check
		}
		if needed <= t.Left || !atEnd && t.DryRunCost == 0 {
			continue
		}
		amount, advice := fmt.Sprint(needed), batch.WayPastGuard
		if !atEnd {
			amount = "at least " + amount
		}
		if t.DryRunCost > 0 {
			advice = "pass a larger --batch-size, since each batch is one call to check and one to write, " + advice
		}
		if atEnd && check+t.room <= t.Max {
			advice = "wait until it has room, " + advice
		}
		return fmt.Errorf("%s and has %d left, but this file needs %s; %s", t.Rule(), t.Left, amount, advice)
	}
	return nil
}
