package ratelimit

import (
	"errors"
	"maps"
	"math/rand/v2"
	"reflect"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

func (f fixture) visit(v Visit) Visited {
	f.Helper()
	outcomes, err := f.store.(Sets).Visit(f.Context(), v)
	if err != nil {
		f.Errorf("Visit: %v", err)
		return Visited{}
	}
	return outcomes[0]
}

func members(from, to int) (made []Member) {
	for n := from; n < to; n++ {
		made = append(made, Member{byte(n), byte(n >> 8)})
	}
	return made
}

// naiveSet is when each member was last visited.
type naiveSet map[Member]time.Duration

func (s naiveSet) count(v Visit, now time.Duration) (outcome Visited) {
	in := maps.Clone(s)
	maps.DeleteFunc(in, func(_ Member, last time.Duration) bool { return now-last >= v.Window })
	if outcome.Held = int64(len(in)); outcome.Held > 0 {
		outcome.Reset = slices.Min(slices.Collect(maps.Values(in))) + v.Window - now
	}
	for _, member := range v.Members {
		in[member] = now
	}
	outcome.New = int64(len(in)) - outcome.Held
	outcome.Allowed = outcome.New == 0 || int64(len(in)) <= v.Max
	return outcome
}

func (s naiveSet) judge(v Visit, now time.Duration) Visited {
	outcome := s.count(v, now)
	for outcome.RetryAfter < v.Window && !s.count(v, now+outcome.RetryAfter).Allowed {
		outcome.RetryAfter += second
	}
	outcome.Allowed = outcome.Allowed && (outcome.Held > 0 || !v.OnlyIfHeld)
	return outcome
}

func testSetsAgainstModel(f fixture) {
	random, now := rand.New(rand.NewPCG(1, 2)), time.Duration(0)
	models := map[Key]naiveSet{{"set", "a"}: {}, {"set", "b"}: {}}
	for step := range 1500 {
		gap := time.Duration(random.IntN(3)) * second
		f.advance(gap)
		now += gap
		var brought []Member
		for range random.IntN(5) {
			brought = append(brought, Member{byte(random.IntN(14))})
		}
		visits, want := make([]Visit, 1+random.IntN(3)), []Visited(nil)
		for i := range visits {
			visits[i] = Visit{
				Key: Key{"set", string(rune('a' + random.IntN(2)))}, Members: brought, Max: 1 + random.Int64N(12),
				Window: time.Duration(4+3*random.IntN(3)) * second, Keep: 10 * second, OnlyIfHeld: random.IntN(8) == 0,
			}
			want = append(want, models[visits[i].Key].judge(visits[i], now))
		}
		if got, err := f.store.(Sets).Visit(f.Context(), visits...); err != nil || !reflect.DeepEqual(got, want) {
			f.Fatalf("step %d: %+v gave %+v and %v, want %+v", step, visits, got, err, want)
		}
		for _, v := range visits {
			for _, member := range brought {
				if !slices.ContainsFunc(want, func(o Visited) bool { return !o.Allowed }) {
					models[v.Key][member] = now
				}
			}
		}
		if key := visits[0].Key; random.IntN(50) == 0 {
			if clear(models[key]); f.store.Reset(f.Context(), []Key{key}) != nil {
				f.Fatal("Reset failed")
			}
		}
	}
}

func testParallelVisits(f fixture) {
	var (
		visitors sync.WaitGroup
		allowed  atomic.Int64
	)
	for i := range 8 {
		visitors.Go(func() {
			if f.visit(Visit{Key: Key{"set", "shared"}, Members: members(600*i, 600*(i+1)), Max: 2000, Window: minute}).Allowed {
				allowed.Add(1)
			}
		})
	}
	visitors.Wait()
	if held := f.visit(Visit{Key: Key{"set", "shared"}, Window: minute}).Held; allowed.Load() != 3 || held != 1800 {
		f.Errorf("%d visits were allowed, and the set holds %d; want 3 and 1800", allowed.Load(), held)
	}
}

func TestMemoryRefusesNewMembersUntilOldOnesAreSwept(t *testing.T) {
	inBubble(t, 2, func(f fixture, m *Memory) {
		first, other := Visit{Key: Key{"set", "a"}, Members: members(0, 4), Max: 9, Window: minute}, Visit{Key: Key{"set", "b"}, Members: members(0, 1), Max: 9, Window: minute}
		f.visit(first)
		if _, err := m.Visit(f.Context(), other); !errors.Is(err, ErrFull) || !f.visit(first).Allowed {
			f.Fatalf("a full store gave %v for a new member, or refused those that it holds", err)
		}
		f.advance(minute + 2*sweepInterval)
		if !f.visit(other).Allowed {
			f.Error("the idle set kept its room")
		}
	})
}
