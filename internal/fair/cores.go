package fair

import (
	"context"
	"runtime"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"
)

// quietAfter is how long after the last short call the cores count as idle.
const quietAfter = 50 * time.Millisecond

// Cores lets long work have all the cores while they are idle, and half of them while short calls come.
type Cores struct {
	count    int
	turns    *semaphore.Weighted
	began    time.Time
	lastCall atomic.Int64
}

// NewCores shares out so many.
func NewCores(count int) *Cores {
	return &Cores{count: count, turns: semaphore.NewWeighted(int64(count)), began: time.Now().Add(-quietAfter)}
}

// Count is the most pieces of long work that run at once.
func (c *Cores) Count() int { return c.count }

// NoteCall says that a short call has come.
func (c *Cores) NoteCall() { c.lastCall.Store(int64(time.Since(c.began))) }

// Run waits for a turn, and does one piece of long work. Pieces take turns in the order in which they asked.
func (c *Cores) Run(ctx context.Context, piece func()) error {
	weight := int64(1)
	if time.Since(c.began)-time.Duration(c.lastCall.Load()) < quietAfter {
		weight = int64(min(2, c.count))
	}
	if err := c.turns.Acquire(ctx, weight); err != nil {
		return err
	}
	defer c.turns.Release(weight)
	runtime.Gosched() // Whatever else is ready to run goes first.
	piece()
	return nil
}
