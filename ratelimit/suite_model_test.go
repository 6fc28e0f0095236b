package ratelimit

import (
	"flag"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/sluice-vault/sluice/internal/sluicetest/need"
)

// TestMain makes runs repeatable. Pass -rapid.seed=0 for a random one.
func TestMain(m *testing.M) {
	if os.Getenv("RAPID_SEED") == "" {
		if err := flag.Set("rapid.seed", "1"); err != nil {
			panic(err)
		}
	}
	need.Overlap(m)
}

// modelKeep is every generated charge's Keep, and its longest window.
const modelKeep = 40 * ms

// modelKey is the obvious way to count one key: list every call, and add up.
type modelKey struct {
	calls  []*modelCall
	starts map[time.Duration]instant // of fixed windows, by length
}

type modelCall struct {
	at   instant
	cost int64
}

func (k *modelKey) since(t instant) (used int64) {
	for _, c := range k.calls {
		if c.at >= t {
			used += c.cost
		}
	}
	return used
}

func (k *modelKey) used(now instant, limit Limit) int64 {
	if !limit.Fixed {
		return k.since(now - limit.Window + 1)
	}
	if start, ok := k.starts[limit.Window]; ok && now < start+limit.Window {
		return k.since(start)
	}
	return 0
}

// meet starts the fixed limits that are new to the key.
func (k *modelKey) meet(now instant, limits []Limit) {
	for _, limit := range limits {
		if _, known := k.starts[limit.Window]; known || !limit.Fixed {
			continue
		}
		k.starts[limit.Window] = now - limit.Window
		for _, c := range slices.Backward(k.calls) {
			if c.cost > 0 && c.at > now-limit.Window {
				k.starts[limit.Window] = c.at
			}
		}
	}
}

func (k *modelKey) count(now instant, cost int64) *modelCall {
	for length := range k.starts {
		if k.used(now, fixed(0, length)) == 0 {
			k.starts[length] = now
		}
	}
	k.calls = append(k.calls, &modelCall{now, cost})
	return k.calls[len(k.calls)-1]
}

// wait tries each millisecond until the limit holds at most level.
func (k *modelKey) wait(now instant, limit Limit, level int64) (d time.Duration) {
	for d < limit.Window && k.used(now+d, limit) > level {
		d += ms
	}
	return d
}

func (k *modelKey) usage(now instant, limit Limit, retryCost int64) Usage {
	used := k.used(now, limit)
	return Usage{
		Limit:      limit,
		Used:       used,
		Remaining:  max(0, limit.Max-used),
		Reset:      k.wait(now, limit, max(0, min(used, limit.Max)-1)),
		RetryAfter: k.wait(now, limit, limit.Max-retryCost),
	}
}

type model struct {
	now  instant
	keys map[Key]*modelKey
}

// take returns the decision, each charge's usage, and the calls it counted.
func (m *model) take(charges []Charge) (allowed bool, usage []Usage, counted map[Key]*modelCall) {
	costs, refusedCosts := map[Key]int64{}, map[Key]int64{}
	for _, c := range charges {
		if k := m.keys[c.Key]; k == nil || k.since(m.now-modelKeep+1) == 0 {
			m.keys[c.Key] = &modelKey{starts: map[time.Duration]instant{}}
		}
		costs[c.Key] = max(costs[c.Key], c.Cost)
		if c.CountRefused {
			refusedCosts[c.Key] = max(refusedCosts[c.Key], c.Cost)
		}
	}

	allowed, usage = true, make([]Usage, len(charges))
	for i, c := range charges {
		k := m.keys[c.Key]
		k.meet(m.now, c.Limits)
		usage[i].Allowed = !slices.ContainsFunc(c.Limits, func(l Limit) bool { return k.used(m.now, l)+costs[c.Key] > l.Max })
		allowed = allowed && usage[i].Allowed
	}

	due, retryCosts := refusedCosts, costs
	if allowed {
		due, retryCosts = costs, nil
	}
	counted = map[Key]*modelCall{}
	for key, cost := range due {
		if cost > 0 {
			counted[key] = m.keys[key].count(m.now, cost)
		}
	}

	for i, c := range charges {
		fitted := usage[i].Allowed
		for j, limit := range c.Limits {
			if u := m.keys[c.Key].usage(m.now, limit, retryCosts[c.Key]); j == 0 || bindsMore(&u, &usage[i], retryCosts[c.Key]) {
				usage[i] = u
			}
		}
		usage[i].Allowed = fitted
	}
	return allowed, usage, counted
}

func anyCharge(t *rapid.T) Charge {
	limit := rapid.Custom(func(t *rapid.T) Limit {
		return Limit{
			Max:    rapid.SampledFrom([]int64{8, 20, 3, 100, 1, 0}).Draw(t, "max"),
			Window: rapid.SampledFrom([]time.Duration{10 * ms, modelKeep, 3 * ms}).Draw(t, "window"),
			Fixed:  rapid.Bool().Draw(t, "fixed"),
		}
	})
	return Charge{
		Key:          Key{"model", rapid.SampledFrom([]string{"a", "b", "c"}).Draw(t, "who")},
		Limits:       rapid.SliceOfN(limit, 0, 3).Draw(t, "limits"),
		Cost:         rapid.Int64Range(0, 4).Draw(t, "cost"),
		Keep:         modelKeep,
		CountRefused: rapid.Bool().Draw(t, "countRefused"),
	}
}

// withRapid runs property many times, each with its own store.
func withRapid(t *testing.T, b backend, property func(*rapid.T, fixture)) {
	rapid.Check(t, func(rt *rapid.T) {
		// Rapid fails by panicking, and must see that on its own goroutine.
		var failure any
		b(t, func(f fixture) {
			defer func() { failure = recover() }()
			property(rt, f)
		})
		if failure != nil {
			panic(failure)
		}
	})
}

// On whole milliseconds a store must match the model in every field.
func testAgainstModel(t *testing.T, b backend) {
	type receipt struct {
		key  Key
		at   Stamp
		call *modelCall
	}
	withRapid(t, b, func(t *rapid.T, f fixture) {
		m := model{keys: map[Key]*modelKey{}}
		var receipts []receipt
		for range rapid.IntRange(1, 150).Draw(t, "steps") {
			pause := rapid.SampledFrom([]time.Duration{ms, 0, 2 * ms, 0, ms, 3 * ms, 10 * ms, modelKeep}).Draw(t, "pause")
			f.advance(pause)
			m.now += pause

			if len(receipts) > 0 && rapid.IntRange(0, 2).Draw(t, "refund") == 2 {
				r := receipts[len(receipts)-1-rapid.IntRange(0, len(receipts)-1).Draw(t, "receipt")]
				amount := rapid.Int64Range(0, r.call.cost).Draw(t, "amount")
				f.refund(r.key, r.at, amount)
				r.call.cost -= amount
			}

			charges := rapid.SliceOfN(rapid.Custom(anyCharge), 1, 3).Draw(t, "charges")
			d, got := f.take(charges...)
			allowed, want, counted := m.take(charges)
			if d.Allowed != allowed || !slices.Equal(want, got) {
				t.Fatalf("Allowed = %t, want %t; usage (-want +got):\n%s", d.Allowed, allowed, cmp.Diff(want, got))
			}
			for _, key := range slices.SortedFunc(maps.Keys(counted), byWho) {
				receipts = append(receipts, receipt{key, d.At, counted[key]})
			}
		}
	})
}

func byWho(a, b Key) int { return strings.Compare(a.Who, b.Who) }

// Between milliseconds a store may refuse a little early, but never admit early.
func testSubMillisecond(t *testing.T, b backend) {
	withRapid(t, b, func(t *rapid.T, f fixture) {
		duration := func(low, high time.Duration, label string) time.Duration {
			const step = 50 * time.Microsecond
			return step * time.Duration(rapid.Int64Range(int64(low/step), int64(high/step)).Draw(t, label))
		}
		limit := sliding(rapid.Int64Range(1, 20).Draw(t, "max"), duration(ms/10, 10*ms, "window"))
		var (
			now      instant
			admitted modelKey
		)
		advance := func(d time.Duration) {
			f.advance(d)
			now += d
		}
		for range rapid.IntRange(1, 150).Draw(t, "steps") {
			advance(duration(0, ms, "pause"))
			c := costing(rapid.Int64Range(1, limit.Max).Draw(t, "cost"), call("ann", limit))
			d, usage := f.take(c)
			if !d.Allowed {
				if admitted.since(now-limit.Window-ms+1)+c.Cost <= limit.Max {
					t.Fatalf("refused at %v, a millisecond or more after there was room", now)
				}
				if !rapid.Bool().Draw(t, "retry") {
					continue
				}
				advance(usage[0].RetryAfter)
				if d, _ = f.take(c); !d.Allowed {
					t.Fatalf("refused at %v, after waiting as told", now)
				}
			}
			admitted.count(now, c.Cost)
			if used := admitted.used(now, limit); used > limit.Max {
				t.Fatalf("the window ending at %v holds %d", now, used)
			}
		}
	})
}
