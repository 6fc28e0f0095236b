package node

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/ratelimit/guard"
)

const journalInterval = 500 * time.Millisecond

// journal carries what guards count and log to the store, off the request path.
type journal struct {
	node *Node
	mu   sync.Mutex
	// unsaved is a drain that the store has yet to take.
	unsaved *guard.Journal
}

func (j *journal) restore(ctx context.Context) error {
	if j.node.redis != nil { // It keeps the counts itself.
		return nil
	}
	events, err := j.node.Store.GuardCounts(ctx)
	if err != nil {
		return err
	}
	return j.node.Guards.Restore(slices.Values(events))
}

func (j *journal) save(ctx context.Context) error {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.unsaved != nil {
		if err := j.saveDrained(ctx); err != nil {
			return err
		}
	}
	if j.unsaved = new(j.node.Guards.Drain()); j.unsaved.Dropped > 0 {
		j.node.Logger.Warn("guards counted faster than could be stored", "dropped", j.unsaved.Dropped)
	}
	return j.saveDrained(ctx)
}

func (j *journal) saveDrained(ctx context.Context) error {
	snapshot := j.node.Catalog.Snapshot()
	err := j.node.Store.SaveJournal(context.WithoutCancel(ctx), *j.unsaved, func(name string) (record.Slot, bool) {
		if found, exists := catalog.Named[*catalog.Guard](snapshot, name); exists {
			return found.Slot, true
		}
		return 0, false
	})
	if err == nil {
		j.unsaved = nil
	}
	return err
}
