package ratelimit

import (
	"errors"
	"maps"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

func (f fixture) visit(v Visit) Visited {
	f.Helper()
	outcome, err := f.store.(Sets).Visit(f.Context(), v)
	if err != nil {
		f.Errorf("Visit: %v", err)
	}
	return outcome
}

func members(from, to int) (made []Member) {
	for n := from; n < to; n++ {
		made = append(made, Member{byte(n), byte(n >> 8)})
	}
	return made
}

func testSetsAgainstModel(f fixture) {
	const window = 10 * second
	random, now := rand.New(rand.NewPCG(1, 2)), time.Duration(0)
	lastVisits := map[Key]map[Member]time.Duration{{"set", "a"}: {}, {"set", "b"}: {}}
	for step := range 1500 {
		gap := time.Duration(random.IntN(3)) * second
		f.advance(gap)
		now += gap
		v := Visit{Key: Key{"set", string(rune('a' + random.IntN(2)))}, Max: random.Int64N(9), Window: window, OnlyIfHeld: random.IntN(4) == 0}
		model := lastVisits[v.Key]
		if random.IntN(50) == 0 {
			if clear(model); f.store.Reset(f.Context(), []Key{v.Key}) != nil {
				f.Fatal("Reset failed")
			}
		}
		maps.DeleteFunc(model, func(_ Member, last time.Duration) bool { return now-last >= window })
		after := maps.Clone(model)
		for range random.IntN(5) {
			v.Members = append(v.Members, Member{byte(random.IntN(10))})
			after[v.Members[len(v.Members)-1]] = now
		}
		want := Visited{Held: int64(len(model)), New: int64(len(after) - len(model))}
		if want.Allowed = (want.New == 0 || int64(len(after)) <= v.Max) && (len(model) > 0 || !v.OnlyIfHeld); want.Allowed {
			lastVisits[v.Key] = after
		}
		if got := f.visit(v); got != want {
			f.Fatalf("step %d: %+v gave %+v, want %+v", step, v, got, want)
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
