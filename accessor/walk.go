package accessor

import (
	"context"
	"time"

	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/paging"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/policy"
)

// walk is one execution's way through the pages of a result. Which records it has
// shown is for the gate to remember, under its id.
type walk struct {
	id      ident.ID
	started record.Instant
	// free is the setting when it started, for which the gate remembers it.
	free     time.Duration
	accessor record.Slot
	version  int64
}

// resume decides whether the call is a free page or a new execution.
func (r *read) resume(text string) (err error) {
	if text != "" {
		if r.from, err = r.openCursor(text); err != nil {
			return err
		}
		fresh := time.Since(r.from.started.Time()) <= min(r.from.free, r.freeWalk)
		if fresh && r.from.accessor == r.accessor.Slot && r.from.version == int64(r.accessor.Version) {
			return nil
		}
	}
	r.startWalk()
	return nil
}

// startWalk makes the call a new execution, from where its cursor stands.
func (r *read) startWalk() {
	r.executes = true
	r.from = cursor{position: r.from.position, walk: walk{ident.New(), record.Now(), r.freeWalk, r.accessor.Slot, int64(r.accessor.Version)}}
}

// advance takes the walk over a page of a longer result, and gives the page its cursors.
func (r *read) advance(ctx context.Context, page *paging.Page[string], rows []paging.Entry[row]) error {
	walk := policy.Walk{ID: r.from.id, Free: r.from.free, MaxRecords: int64(r.accessor.MaxRecords(r.call.Catalog))}
	if err := r.pass.Show(ctx, walk, usersOf(rows)); err != nil {
		return err
	}
	first, last := r.from.offset, r.from.offset+int64(len(rows))
	if r.params.Backward {
		first, last = first-int64(len(rows)), first
	}
	if !r.pass.CountsResults() { // The gate may not remember such a walk, but its length is wanted for suggestions.
		r.pass.Observe(int(max(last, -first)))
	}
	if page.HasPrev {
		page.Prev = r.sealCursor(cursor{r.from.walk, rows[0].Position, first})
	}
	if page.HasNext {
		page.Next = r.sealCursor(cursor{r.from.walk, rows[len(rows)-1].Position, last})
	}
	return nil
}
