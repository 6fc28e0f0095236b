package ratelimit

import (
	"encoding/binary"
	"fmt"
	"runtime"
	"sync/atomic"
	"testing"
	"time"
)

// generous admits all that a benchmark can send.
func generous() []Limit { return []Limit{{Max: 100_000_000, Window: time.Minute}} }

// subjects returns n keys the size of an accessor's id and a signed-in subject.
func subjects(n int) []Key {
	keys := make([]Key, n)
	for i := range keys {
		keys[i] = Key{
			Counter: "accessor/0b9e4f4e-7a55-4c0e-9d0c-5f3a1c2d8e71",
			Who:     fmt.Sprintf("https://login.example.com/|user-%012d", i),
		}
	}
	return keys
}

func liveHeap() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

func newMemory(tb testing.TB, maxKeys int) *Memory {
	m := NewMemory(maxKeys)
	tb.Cleanup(m.Close)
	return m
}

// taker returns a function that takes the charges, and expects that decision.
func taker(tb testing.TB, m *Memory, charges []Charge, allowed bool) func() {
	ctx, usage := tb.Context(), make([]Usage, len(charges))
	return func() {
		if d, err := m.Take(ctx, charges, usage); err != nil || d.Allowed != allowed {
			tb.Errorf("Take = %+v, %v; want Allowed %t", d, err, allowed)
		}
	}
}

// rotatingTaker is a taker that charges each of the keys in turn.
func rotatingTaker(tb testing.TB, m *Memory, keys []Key) func() {
	charges := []Charge{{Limits: generous(), Cost: 1}}
	take, next := taker(tb, m, charges, true), 0
	return func() {
		charges[0].Key = keys[next]
		next = (next + 1) % len(keys)
		take()
	}
}

func BenchmarkTake(b *testing.B) {
	run := func(name string, setUp func(*testing.B, *Memory) (take func())) {
		b.Run(name, func(b *testing.B) {
			take := setUp(b, newMemory(b, 0))
			b.ReportAllocs()
			for b.Loop() {
				take()
			}
		})
	}
	run("hot key", func(b *testing.B, m *Memory) func() {
		return rotatingTaker(b, m, subjects(1))
	})
	run("hot key with a long history", func(b *testing.B, m *Memory) func() {
		// Two minutes of calls, a millisecond apart, by winding the clock on.
		m.Close()
		charges := []Charge{{Key: subjects(1)[0], Limits: generous(), Cost: 1, Keep: time.Hour}}
		take := taker(b, m, charges, true)
		for range 120_000 {
			m.epoch = m.epoch.Add(-time.Millisecond)
			take()
		}
		return take
	})
	for _, n := range []int{1_000, 1_000_000} {
		run(fmt.Sprintf("%d keys", n), func(b *testing.B, m *Memory) func() {
			take := rotatingTaker(b, m, subjects(n))
			for range n {
				take()
			}
			return take
		})
	}
	run("refused", func(b *testing.B, m *Memory) func() {
		charges := []Charge{{Key: subjects(1)[0], Limits: []Limit{{Max: 1, Window: time.Hour}}, Cost: 1}}
		taker(b, m, charges, true)()
		return taker(b, m, charges, false)
	})
	run("three layers", func(b *testing.B, m *Memory) func() {
		var charges []Charge
		for _, key := range subjects(3) {
			charges = append(charges, Charge{Key: key, Limits: generous(), Cost: 1})
		}
		return taker(b, m, charges, true)
	})
}

func BenchmarkTakeParallel(b *testing.B) {
	const keysEach = 100
	m, keys := newMemory(b, 0), subjects(keysEach*runtime.GOMAXPROCS(0))
	var workers atomic.Int64
	b.ReportAllocs()
	b.ResetTimer()
	b.RunParallel(func(pb *testing.PB) {
		end := workers.Add(keysEach)
		take := rotatingTaker(b, m, keys[end-keysEach:end])
		for pb.Next() {
			take()
		}
	})
}

// The store copies the keys it holds, so the figure includes them.
func BenchmarkMillionKeys(b *testing.B) {
	keys := subjects(1_000_000)
	for b.Loop() {
		before := liveHeap()
		m := NewMemory(0)
		take := rotatingTaker(b, m, keys)
		for range keys {
			take()
		}
		b.ReportMetric(float64(liveHeap()-before)/1e6, "MB")
		m.Close()
	}
}

// setSizes are so many budgets, each with so many records.
var setSizes = []struct{ sets, members int }{{2000, 10}, {1000, 200}, {20, 10_000}}

// fillSets brings members one by one, as reads do.
func fillSets(b *testing.B, store Sets, keys []Key, members int) {
	for i := range len(keys) * members {
		var member Member
		binary.BigEndian.PutUint64(member[:], uint64(i))
		if _, err := store.Visit(b.Context(), Visit{Key: keys[i/members], Members: []Member{member}, Max: int64(members), Window: 24 * time.Hour}); err != nil {
			b.Fatal(err)
		}
	}
}

func BenchmarkSetMemory(b *testing.B) {
	for _, size := range setSizes {
		b.Run(fmt.Sprintf("%d records a key", size.members), func(b *testing.B) {
			keys := subjects(size.sets)
			for b.Loop() {
				m := NewMemory(0)
				before := liveHeap()
				fillSets(b, m, keys, size.members)
				b.ReportMetric(float64(liveHeap()-before)/float64(size.sets*size.members), "B/record")
				m.Close()
			}
		})
	}
}
