package ratelimit

import (
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
)

// backend calls test with an empty store, whose clock moves only by advance.
type backend func(t *testing.T, test func(fixture))

// testCounters is the behaviour that every Counters must have.
func testCounters(t *testing.T, b backend) {
	for name, test := range behaviours {
		t.Run(name, func(t *testing.T) { b(t, test) })
	}
	t.Run("agrees with a naive model", func(t *testing.T) { testAgainstModel(t, b) })
	t.Run("errs by under a millisecond", func(t *testing.T) { testSubMillisecond(t, b) })
	t.Run("has sets that agree with a naive model", func(t *testing.T) { b(t, testSetsAgainstModel) })
	t.Run("has sets that are exact under parallel visits", func(t *testing.T) { b(t, testParallelVisits) })
	t.Run("is linearizable", func(t *testing.T) { testLinearizable(t, b) })
}

type fixture struct {
	*testing.T
	store   Counters
	advance func(time.Duration)
}

func (f fixture) take(charges ...Charge) (Decision, []Usage) {
	f.Helper()
	usage := make([]Usage, len(charges))
	d, err := f.store.Take(f.Context(), charges, usage)
	if err != nil {
		f.Fatalf("Take: %v", err)
	}
	return d, usage
}

func (f fixture) admit(charges ...Charge) Stamp {
	f.Helper()
	d, usage := f.take(charges...)
	if !d.Allowed {
		f.Fatalf("refused, with %+v", usage)
	}
	return d.At
}

func (f fixture) refuse(charges ...Charge) []Usage {
	f.Helper()
	d, usage := f.take(charges...)
	if d.Allowed {
		f.Fatalf("allowed, with %+v", usage)
	}
	return usage
}

func (f fixture) refund(key Key, at Stamp, amount int64) {
	f.Helper()
	if err := f.store.Refund(f.Context(), key, at, amount); err != nil {
		f.Fatalf("Refund: %v", err)
	}
}

// expect takes the charge and compares its usage.
func (f fixture) expect(c Charge, want Usage) {
	f.Helper()
	_, usage := f.take(c)
	if diff := cmp.Diff(want, usage[0]); diff != "" {
		f.Fatalf("usage (-want +got):\n%s", diff)
	}
}

// expectUsed looks at the charge's key without counting.
func (f fixture) expectUsed(c Charge, want int64) {
	f.Helper()
	if _, usage := f.take(costing(0, c)); usage[0].Used != want {
		f.Fatalf("%q has used %d, want %d", c.Key.Who, usage[0].Used, want)
	}
}

func sliding(most int64, window time.Duration) Limit { return Limit{Max: most, Window: window} }

func fixed(most int64, window time.Duration) Limit {
	return Limit{Max: most, Window: window, Fixed: true}
}

func call(who string, limits ...Limit) Charge {
	return Charge{Key: Key{"test", who}, Limits: limits, Cost: 1}
}

func costing(cost int64, c Charge) Charge {
	c.Cost = cost
	return c
}

func keeping(keep time.Duration, c Charge) Charge {
	c.Keep = keep
	return c
}

func countingRefusals(c Charge) Charge {
	c.CountRefused = true
	return c
}

const (
	ms     = time.Millisecond
	second = time.Second
	minute = time.Minute
)
