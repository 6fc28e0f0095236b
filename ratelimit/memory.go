package ratelimit

import (
	"context"
	"hash/maphash"
	"sync"
	"sync/atomic"
	"time"
)

const (
	defaultMaxKeys = 2_000_000
	sweepInterval  = 5 * time.Second
)

// Memory is the [Counters] of one process. It does no I/O, and so ignores
// contexts. A decision takes time logarithmic in the key's history, amortized;
// a refund, time linear in the history since its call.
type Memory struct {
	shards [shardCount]shard
	seed   maphash.Seed
	epoch  time.Time

	maxKeys int64
	keys    atomic.Int64
	members atomic.Int64 // of all sets

	stopSweeper context.CancelFunc
	sweeper     sync.WaitGroup
}

var _ Counters = (*Memory)(nil)

// NewMemory returns an empty store for at most maxKeys keys, or 2,000,000 if
// maxKeys is not positive, and twice as many members of sets. A key's place is freed within five seconds of its
// last call being forgotten, by a goroutine that runs until [Memory.Close].
func NewMemory(maxKeys int) *Memory {
	if maxKeys <= 0 {
		maxKeys = defaultMaxKeys
	}
	ctx, stop := context.WithCancel(context.Background())
	m := &Memory{
		seed:        maphash.MakeSeed(),
		epoch:       time.Now().Add(-longestPast), // so that no call, even a restored one, is at zero
		maxKeys:     int64(maxKeys),
		stopSweeper: stop,
	}
	m.sweeper.Go(func() { m.sweepUntilDone(ctx) })
	return m
}

// Close stops the store's goroutine and waits for it. Calls still in flight
// are decided as usual, but idle keys are no longer freed.
func (m *Memory) Close() {
	m.stopSweeper()
	m.sweeper.Wait()
}

// Refund implements [Counters].
func (m *Memory) Refund(_ context.Context, key Key, at Stamp, amount int64) error {
	if err := validateRefund(amount); err != nil {
		return err
	}
	s := &m.shards[m.shardOf(key)]
	s.mu.Lock()
	defer s.mu.Unlock()
	if c := s.find(key); c != nil {
		c.refund(at.at, amount)
	}
	return nil
}

// Reset implements [Counters].
func (m *Memory) Reset(_ context.Context, keys []Key) error {
	for _, key := range keys {
		s := &m.shards[m.shardOf(key)]
		s.mu.Lock()
		if c := s.find(key); c != nil {
			*c = counter{} // the sweeper frees its place
		}
		if held := s.sets[key]; held != nil {
			m.members.Add(-int64(len(held.places)))
			delete(s.sets, key)
		}
		s.mu.Unlock()
	}
	return nil
}

// now reads the monotonic clock. Read under a shard's lock, it keeps that
// shard's histories in order.
func (m *Memory) now() instant { return time.Since(m.epoch) }

func (m *Memory) shardOf(key Key) uint64 {
	return maphash.Comparable(m.seed, key) % shardCount
}

// reserveKeys claims places for n new keys, all or none.
func (m *Memory) reserveKeys(n int64) bool { return reserve(&m.keys, n, m.maxKeys) }

func reserve(used *atomic.Int64, n, most int64) bool {
	for {
		before := used.Load()
		if before+n > most {
			return false
		}
		if used.CompareAndSwap(before, before+n) {
			return true
		}
	}
}

func (m *Memory) sweepUntilDone(ctx context.Context) {
	ticker := time.NewTicker(sweepInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			m.sweep()
		}
	}
}

func (m *Memory) sweep() {
	for i := 0; i < shardCount && m.keys.Load()+m.members.Load() > 0; i++ {
		s := &m.shards[i]
		s.mu.Lock()
		m.keys.Add(-s.sweep(m.now()))
		m.members.Add(-s.sweepSets(m.now()))
		s.mu.Unlock()
	}
}
