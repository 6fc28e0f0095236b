package catalog

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sluice-vault/sluice/internal/fault"
)

// MaxAge is the longest that a request can start under a snapshot after another
// process has replaced it.
const MaxAge = time.Second

const (
	// confirmPatience is how long a request waits for a snapshot that it may run under.
	confirmPatience = 2 * time.Second
	// confirmTimeout gives up on a store that has stalled.
	confirmTimeout = 6 * time.Second
)

// freshness is what is known of whether the snapshot is the store's newest.
type freshness struct {
	// confirmed is a time at which it was.
	confirmed atomic.Pointer[time.Time]
	mu        sync.Mutex
	underWay  *confirmation
}

// confirmation is one look at the store, shared by all who wait for it.
type confirmation struct {
	done chan struct{}
	err  error
}

// Current returns the definitions for a request to run under. They were the
// store's newest within MaxAge, and if that cannot be confirmed it fails.
func (c *Catalog) Current(ctx context.Context) (*Snapshot, error) {
	if c.fresh() {
		return c.Snapshot(), nil
	}
	ctx, cancel := context.WithTimeout(ctx, confirmPatience)
	defer cancel()
	for !c.fresh() { // A slow confirmation is out of date when it ends.
		if _, err := c.Confirm(ctx); err != nil {
			return nil, fault.Unavailable.Hide(err, "the store does not answer")
		}
	}
	return c.Snapshot(), nil
}

func (c *Catalog) fresh() bool {
	confirmed := c.freshness.confirmed.Load()
	if confirmed == nil || c.revoked.due.Load() || c.Snapshot().Lineage.Lost() {
		return false
	}
	// The monotonic clock stands still while a machine is suspended, and the other can be set back.
	now := time.Now()
	return now.Sub(*confirmed) < MaxAge && now.Round(0).Sub(*confirmed) < MaxAge
}

// Confirm takes up what other processes have changed, and returns the revision
// then in force. Called a few times in each MaxAge, it spares Current any wait.
func (c *Catalog) Confirm(ctx context.Context) (revision int64, err error) {
	shared := c.startConfirmation()
	select {
	case <-shared.done:
		return c.Snapshot().revision, shared.err
	case <-ctx.Done():
		return 0, ctx.Err()
	}
}

func (c *Catalog) startConfirmation() *confirmation {
	f := &c.freshness
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.underWay != nil {
		return f.underWay
	}
	started := &confirmation{done: make(chan struct{})}
	f.underWay = started
	go func() {
		ctx, cancel := context.WithTimeout(context.Background(), confirmTimeout)
		defer cancel()
		asked := time.Now()
		if started.err = c.refresh(ctx); started.err == nil {
			started.err = c.repeatRevocations(ctx)
		}
		if started.err == nil {
			started.err = c.Lockouts.Follow(ctx)
		}
		if started.err == nil {
			f.confirmed.Store(&asked)
		}
		f.mu.Lock()
		defer f.mu.Unlock()
		f.underWay = nil
		close(started.done)
	}()
	return started
}

// refresh puts the store's newest revision in force.
func (c *Catalog) refresh(ctx context.Context) error {
	for {
		held := c.Snapshot()
		revision, err := c.store.Refresh(ctx)
		lineage := c.store.Lineage()
		if err != nil || held != nil && held.revision == revision && held.Lineage == lineage {
			return err
		}
		if held != c.Snapshot() { // This node's own edit needs no loading.
			continue
		}
		loaded, err := c.load(ctx)
		if err != nil {
			return err
		}
		if loaded.revision != revision { // Keys and indexes must be as new as the definitions.
			if revision, err = c.store.Refresh(ctx); err != nil {
				return err
			} else if revision < loaded.revision {
				continue
			}
		}
		if loaded.Lineage = lineage; !lineage.Lost() && c.replace(held, loaded) {
			return nil
		}
	}
}

// replace puts a snapshot in force, unless another has taken the place of the one held.
func (c *Catalog) replace(held, next *Snapshot) bool {
	c.revoked.mu.Lock()
	defer c.revoked.mu.Unlock()
	if c.Snapshot() != held {
		return false
	}
	if held != nil {
		c.revoked.note(held, next)
	}
	c.current.Store(next)
	return true
}

func (c *Catalog) load(ctx context.Context) (*Snapshot, error) {
	all, err := c.store.Definitions(ctx)
	if err != nil {
		return nil, err
	}
	stored := history{}
	for _, doc := range all.Documents {
		stored[doc.Slot] = append(stored[doc.Slot], doc)
	}
	loaded, err := compile(c.scripts, stored, nil)
	if err != nil {
		return nil, err
	}
	loaded.revision, loaded.nextSlot = all.Revision, all.NextSlot
	return loaded, nil
}
