package accessor

import (
	"context"
	"iter"

	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/paging"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/storage"
)

// sortedUsers visits users by the range index of the first sort key, until the
// window has its page. It returns false if no such index serves the call.
func (r *read) sortedUsers(ctx context.Context, window *paging.Window[row], now record.Instant) (iter.Seq2[*record.Record, error], bool) {
	order, sortable := r.order(now)
	if !sortable {
		return nil, false
	}
	// A user whose value changes during the call can come again, and must not get a second row.
	hasRow, noted := map[ident.ID]bool{}, 0
	order.Enough = func() bool {
		for _, kept := range window.Kept()[noted:] {
			hasRow[kept.Item.user] = true
			noted++
		}
		return window.Full()
	}
	users, indexed := r.store.UsersByValue(ctx, order)
	return func(yield func(*record.Record, error) bool) {
		for user, err := range users {
			if (err != nil || !hasRow[user.ID]) && !yield(user, err) {
				return
			}
		}
	}, indexed
}

// order describes the page to a range index. It returns false if the first sort
// key has none, or if the selector is better served by another index.
func (r *read) order(now record.Instant) (storage.Order, bool) {
	column := r.sortSlots[0]
	kind, ranked := record.RangeKind(r.sortTypes[0])
	if !ranked || r.accessor.State == catalog.SoftDeleted || !r.store.Indexed(column, kind) {
		return storage.Order{}, false
	}
	order := storage.Order{
		Column: column, Kind: kind, Purposes: r.accessor.Rules.Purposes, Now: now,
		Ranges: record.Ranges{{High: record.MaxRank}}, Missing: r.canMiss(column),
		Descending: r.params.Reversed(), TiesByID: len(r.sortSlots) == 2, Expect: r.params.Limit + 1,
	}
	if probes, narrowed := r.selector.Probes(r.store.Indexed); narrowed {
		if len(probes) != 1 || probes[0].Column != column || probes[0].Kind != kind {
			return order, false
		}
		order.Ranges = probes[0].Ranges
	}
	if at := r.from.position; at != nil {
		order.From = &storage.Place{Missing: at[0] == paging.Missing}
		order.From.User, _ = ident.Parse(at[len(at)-1])
		if !order.From.Missing {
			order.From.Rank, _ = kind.Rank(at[0])
		}
	}
	return order, true
}

// canMiss reports whether a user can have a row without a value in one of the accessor's columns.
func (r *read) canMiss(column record.Slot) bool {
	return len(r.accessor.Columns) > 1 && !r.accessor.RequireAllColumns.On() && !r.accessor.Selection.Requires(column)
}
