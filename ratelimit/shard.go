package ratelimit

import (
	"maps"
	"math/bits"
	"strings"
	"sync"
)

// shardCount is the number of bits in a shardSet.
const shardCount = 64

// shard holds the counters of some keys, under one lock.
type shard struct {
	mu sync.Mutex

	// By Key.Counter, then Key.Who, so that a name space is stored only once.
	spaces table[*table[*counter]]
	sets   map[Key]*set

	_ [32]byte // a cache line for each lock
}

// find returns the key's counter, or nil.
func (s *shard) find(key Key) *counter {
	if space := s.spaces.entries[key.Counter]; space != nil {
		return space.entries[key.Who]
	}
	return nil
}

func (s *shard) create(key Key) *counter {
	space := s.spaces.entries[key.Counter]
	if space == nil {
		space = new(table[*counter])
		s.spaces.add(key.Counter, space)
	}
	c := new(counter)
	space.add(key.Who, c)
	return c
}

// sweep frees idle counters, shrinks the others, and returns how many it freed.
func (s *shard) sweep(now instant) (freed int64) {
	s.spaces.retain(func(space *table[*counter]) bool {
		space.retain(func(c *counter) bool {
			if !c.age(now) {
				freed++
				return false
			}
			if c.oversized() {
				c.repack()
			}
			return true
		})
		return len(space.entries) > 0
	})
	return freed
}

// shardSet has a bit for each shard. Locking in the order of the bits keeps
// Takes that overlap from deadlocking.
type shardSet uint64

func (set shardSet) lock(shards *[shardCount]shard) {
	for ; set != 0; set &= set - 1 {
		shards[bits.TrailingZeros64(uint64(set))].mu.Lock()
	}
}

func (set shardSet) unlock(shards *[shardCount]shard) {
	for ; set != 0; set &= set - 1 {
		shards[bits.TrailingZeros64(uint64(set))].mu.Unlock()
	}
}

// table is a map that gives memory back, which Go's own never does.
type table[V any] struct {
	entries map[string]V
	peak    int
}

func (t *table[V]) add(name string, v V) {
	if t.entries == nil {
		t.entries = make(map[string]V)
	}
	// The name may be a slice of something large, such as a request.
	t.entries[strings.Clone(name)] = v
	t.peak = max(t.peak, len(t.entries))
}

// retain deletes the entries for which keep is false.
func (t *table[V]) retain(keep func(V) bool) {
	maps.DeleteFunc(t.entries, func(_ string, v V) bool { return !keep(v) })
	if len(t.entries) < t.peak/4 {
		t.entries, t.peak = maps.Collect(maps.All(t.entries)), len(t.entries)
	}
}
