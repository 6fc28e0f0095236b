package ratelimit

import (
	"fmt"
	"regexp"
	"strconv"
	"testing"
	"time"

	"github.com/sluice-vault/sluice/internal/sluicetest/redistest"
)

// statistic reads the number that follows label in Redis's INFO.
func statistic(b *testing.B, server *redistest.Server, label string) float64 {
	match := regexp.MustCompile(label + `([\d.]+)`).FindStringSubmatch(server.Do("INFO", "all").(string))
	n, err := strconv.ParseFloat(match[1], 64)
	if err != nil {
		b.Fatal(err)
	}
	return n
}

// ticking is a clock that moves a millisecond at each call, so that no two
// calls share a mark.
func ticking() func() time.Time {
	now := time.Now()
	return func() time.Time {
		now = now.Add(ms)
		return now
	}
}

// Besides the round trip, it reports the time that Redis spends in the script.
func BenchmarkRedisTake(b *testing.B) {
	for _, c := range []struct {
		name         string
		keys, layers int
		limit        Limit
		now          func() time.Time
		warmUp       int
	}{
		{"hot key", 1, 1, generous()[0], nil, 1},
		{"hot key with a long history", 1, 1, generous()[0], ticking(), 60_000},
		{"1000 keys", 1_000, 1, generous()[0], nil, 1_000},
		{"refused", 1, 1, sliding(1, time.Hour), nil, 1},
		{"three layers", 3, 3, generous()[0], nil, 1},
	} {
		b.Run(c.name, func(b *testing.B) {
			server := redistest.Start(b)
			store := openRedis(b, RedisOptions{URL: server.URL, Now: c.now}).Together()
			keys, next := subjects(c.keys), 0
			charges, usage := make([]Charge, c.layers), make([]Usage, c.layers)
			limits := []Limit{c.limit}
			take := func() {
				for i := range charges {
					charges[i] = Charge{Key: keys[next%len(keys)], Limits: limits, Cost: 1}
					next++
				}
				if _, err := store.Take(b.Context(), charges, usage); err != nil {
					b.Fatal(err)
				}
			}
			for range c.warmUp {
				take()
			}
			server.Do("CONFIG", "RESETSTAT")
			b.ReportAllocs()
			for b.Loop() {
				take()
			}
			b.ReportMetric(statistic(b, server, "cmdstat_evalsha:.*usec_per_call="), "script-µs/op")
		})
	}
}

// The figure includes the keys' names and Redis's tables of keys and expiries.
func BenchmarkRedisMemory(b *testing.B) {
	for _, c := range []struct{ keys, calls int }{{20_000, 1}, {5_000, 10}, {500, 100}, {5, 10_000}} {
		b.Run(fmt.Sprintf("%d calls a key", c.calls), func(b *testing.B) {
			server := redistest.Start(b, "latency-tracking no")
			options := RedisOptions{URL: server.URL, Prefix: "0b9e4f4e-7a55-4c0e-9d0c-5f3a1c2d8e71", Now: ticking()}
			store := openRedis(b, options).Spread()
			fill := func(keys []Key) {
				for i := range len(keys) * c.calls {
					charges := []Charge{{Key: keys[i/c.calls], Limits: generous(), Cost: 1}}
					if _, err := store.Take(b.Context(), charges, make([]Usage, 1)); err != nil {
						b.Fatal(err)
					}
				}
			}
			fill(subjects(1)) // loads the script
			for b.Loop() {
				server.Do("FLUSHALL")
				before := statistic(b, server, "used_memory:")
				fill(subjects(c.keys))
				b.ReportMetric((statistic(b, server, "used_memory:")-before)/float64(c.keys), "B/key")
			}
		})
	}
}

func BenchmarkRedisSetMemory(b *testing.B) {
	for _, size := range setSizes {
		b.Run(fmt.Sprintf("%d records a key", size.members), func(b *testing.B) {
			server := redistest.Start(b, "latency-tracking no")
			store := openRedis(b, RedisOptions{URL: server.URL, Prefix: "0b9e4f4e-7a55-4c0e-9d0c-5f3a1c2d8e71"}).Spread().(Sets)
			fillSets(b, store, subjects(1), 1) // loads the script
			for b.Loop() {
				server.Do("FLUSHALL")
				before := statistic(b, server, "used_memory:")
				fillSets(b, store, subjects(size.sets), size.members)
				b.ReportMetric((statistic(b, server, "used_memory:")-before)/float64(size.sets*size.members), "B/record")
			}
		})
	}
}
