package catalog

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/catalog/lockout"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/script"
	"github.com/sluice-vault/sluice/storage"
)

// backfillWait is how long an edit works on a new index before it leaves the
// rest to the background. Searches scan until the index is complete.
const backfillWait = 2 * time.Second

// Catalog is the definitions of one store. It is safe for concurrent use.
type Catalog struct {
	store     *storage.Store
	scripts   *script.Engine
	current   atomic.Pointer[Snapshot]
	editing   sync.Mutex
	freshness freshness
	revoked   revocations
	// Lockouts is as fresh as the definitions that Current returns.
	Lockouts *lockout.List
	// Lost, if set before any request, is told that the database has lost edits, and which revocations were made again.
	Lost func(repeated []string, failure error)
	// Spread, if set before any request, waits until the other nodes have a revision.
	Spread func(ctx context.Context, revision int64)
}

// Open loads the definitions, and gives a new store its first ones.
func Open(ctx context.Context, store *storage.Store, scripts *script.Engine) (*Catalog, error) {
	c := &Catalog{store: store, scripts: scripts, Lockouts: lockout.NewList(store)}
	if err := c.refresh(ctx); err != nil {
		return nil, fmt.Errorf("load the definitions: %w", err)
	}
	if _, err := c.Edit(ctx, seed); err != nil {
		return nil, fmt.Errorf("make the first definitions: %w", err)
	}
	return c, nil
}

// Snapshot returns the definitions now in force.
func (c *Catalog) Snapshot() *Snapshot { return c.current.Load() }

// Edit makes one atomic change, and returns the snapshot that it put in force.
// It may call change more than once, each time with a new draft.
func (c *Catalog) Edit(ctx context.Context, change func(*Draft) error) (*Snapshot, error) {
	for {
		next, revision, err := c.attempt(ctx, change)
		if errors.Is(err, storage.ErrUnbuilt) {
			// This can take long, and must not hold up other edits, such as a revocation.
			if err = c.store.BuildUnique(ctx, revision.Indexes); err == nil {
				continue
			} else if ctx.Err() != nil {
				return nil, fault.Unavailable.New("the unique index is still being built; repeat the request to carry on")
			}
		}
		if clash, ok := errors.AsType[*storage.ClashError](err); ok {
			return nil, cannotBeUnique(next.bySlot[clash.Column].(*Column))
		}
		if errors.Is(err, storage.ErrStale) {
			continue
		}
		if err != nil {
			return nil, err
		}
		for start, more := time.Now(), true; more && time.Since(start) < backfillWait; {
			more, _ = c.store.Backfill(ctx) // The background job tries again, and reports errors.
		}
		if c.Spread != nil && revision.Base < next.revision {
			c.Spread(ctx, next.revision)
		}
		return next, nil
	}
}

func cannotBeUnique(column *Column) error {
	if column.IgnoreCase {
		return fault.Conflict.New("%s cannot be unique: two users hold the same value, apart from letter case", Label(column))
	}
	return fault.Conflict.New("%s cannot be unique: two users hold the same value", Label(column))
}

func (c *Catalog) attempt(ctx context.Context, change func(*Draft) error) (next *Snapshot, revision storage.Revision, err error) {
	c.editing.Lock()
	defer c.editing.Unlock()
	if err = c.refresh(ctx); err != nil {
		return nil, revision, err
	}
	draft := newDraft(c.Snapshot(), c.scripts)
	if err = change(draft); err != nil || draft.empty() {
		return draft.Base, storage.Revision{Base: draft.Base.revision}, err
	}
	if next, err = draft.finish(); err != nil {
		return nil, revision, err
	}
	revision = draft.revision(next)
	if err = c.store.Revise(audit.With(next.Lineage.Bind(ctx), draft.trail(audit.From(ctx).Actor)), revision); err == nil {
		c.replace(draft.Base, next) // If not, this one or a later has been loaded.
	}
	if used, ok := errors.AsType[*storage.InUseError](err); ok {
		err = fault.Conflict.New("%s is still used by tokens; delete those first", Label(draft.Base.bySlot[used.Slot]))
	}
	return next, revision, err
}

// Preview checks a change as Edit would, and does not make it.
func (c *Catalog) Preview(change func(*Draft) error) error {
	draft := newDraft(c.Snapshot(), c.scripts)
	if err := change(draft); err != nil {
		return err
	}
	_, err := draft.finish()
	return err
}

// Try links a definition against a snapshot without saving it.
func (c *Catalog) Try(base *Snapshot, def Definition) error {
	if err := def.link(&linker{snapshot: base, scripts: c.scripts, authored: true, uses: func(Definition) {}}); err != nil {
		return err
	}
	policy, ok := def.(*Policy)
	if !ok {
		return nil
	}
	measured := map[*Policy]extent{}
	if saved, found := Get[*Policy](base, policy.ID); found {
		measured[saved] = extent{} // It stands in for that one, so reaching that one is a cycle.
	}
	_, err := measure(policy, measured)
	return err
}
