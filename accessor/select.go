package accessor

import (
	"context"
	"iter"
	"strings"

	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/paging"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/storage"
)

const (
	maxPageBytes = 64 << 20
	// bytesAroundValue is the least that a reply adds to a value: a comma, and escaped quotes.
	bytesAroundValue = 5
	// A row of a record above this size copies its values, to let the record go.
	sharedRecordBytes = 1024
)

var errPageTooLarge = fault.Invalid.New("the page would hold more than %d MiB; ask for fewer records with limit", maxPageBytes>>20)

// row is what a page keeps of a record.
type row struct {
	user   ident.ID
	origin record.Origin
	// cells holds the visible values of each of the accessor's columns, and nil for one that has none.
	cells [][]string
	size  int
}

// selectRows finds the rows of the page. A new execution under a result limit
// goes on through the whole result, to count it.
func (r *read) selectRows(ctx context.Context) (*paging.Window[row], error) {
	var (
		window   = paging.NewWindow[row](r.params, r.sortTypes, r.from.position)
		view     = r.view()
		counting = r.executes && r.pass.CountsResults()
		// Records come in the order of their ids, so such a page can stop when it is full.
		inOrder     = len(r.sortSlots) == 1 && !counting
		count, held int
		tooLarge    error
	)
	for user, err := range r.candidates(ctx, window, view, counting) {
		if err != nil {
			return nil, err
		}
		view.Record = user
		if selected, err := r.selects(ctx, view); err != nil {
			return nil, err
		} else if !selected {
			continue
		}
		at := r.position(view)
		wanted := tooLarge == nil && window.Wants(at)
		if !wanted && !counting {
			continue
		}
		if permitted, err := r.pass.Permits(ctx, view); err != nil || r.pass.DeniesEveryone() {
			return window, err
		} else if !permitted {
			continue
		}
		if count++; counting {
			if err := r.pass.Within(count); err != nil {
				return nil, err
			}
		}
		if wanted {
			kept := r.project(view)
			window.Add(at, kept)
			if held += kept.size; window.Dropped() {
				held = sizeOf(window.Trim())
			}
			if held > 2*maxPageBytes {
				if held = sizeOf(window.Trim()); held > maxPageBytes {
					tooLarge = errPageTooLarge // The count goes on: a silent limit must still be silent.
				}
			}
			if err := r.call.Room(ctx, held); err != nil {
				return nil, err
			}
		}
		if inOrder && window.Full() || tooLarge != nil && !counting {
			break
		}
	}
	return window, tooLarge
}

func (r *read) view() *record.View {
	view := r.call.View(r.accessor.Rules.Purposes)
	view.SoftDeleted = r.accessor.State == catalog.SoftDeleted
	return view
}

// selects reports whether a user has a row, and matches the selector.
func (r *read) selects(ctx context.Context, view *record.View) (matched bool, err error) {
	hasRow := r.hasRow(view)
	if hasRow {
		matched, err = r.selector.Match(ctx, view)
	}
	if r.call.Trace != nil {
		r.trace(view, hasRow, matched)
	}
	return matched, err
}

// candidates visits every user who may be on the page, or while counting, in the result.
func (r *read) candidates(ctx context.Context, window *paging.Window[row], view *record.View, counting bool) iter.Seq2[*record.Record, error] {
	if !counting {
		if users, indexed := r.sortedUsers(ctx, window, view.Now); indexed {
			return users
		}
	}
	search := r.search(len(r.sortSlots) == 1 && !counting)
	if r.call.Trace == nil { // A trace counts those who do not match, too.
		search.Sift = r.selector.Sifter(ctx, *view)
	}
	return r.store.Users(ctx, search)
}

func (r *read) search(inOrder bool) storage.Search {
	search := storage.Search{Plan: r.selector.Probes, SoftDeleted: r.accessor.State == catalog.SoftDeleted, Descending: r.params.Reversed()}
	if inOrder {
		search.Expect = r.params.Limit + 1
		if r.from.position != nil {
			search.After, _ = ident.Parse(r.from.position[0])
		}
	}
	return search
}

func (r *read) position(view *record.View) paging.Position {
	at := make(paging.Position, len(r.sortSlots))
	for i, slot := range r.sortSlots {
		if values := view.Values(slot); len(values) == 0 {
			at[i] = paging.Missing
		} else if at[i] = paging.SortValue(values[0]); !slot.IsSystem() {
			at[i] = strings.Clone(at[i])
		}
	}
	return at
}

func (r *read) project(view *record.View) row {
	kept := row{user: view.Record.ID, cells: make([][]string, len(r.accessor.Columns))}
	kept.origin = record.Origin{Stamp: view.Record.Stamp, Created: view.Record.Created}
	values, copied := make([]string, 0, len(kept.cells)), view.Record.Size() > sharedRecordBytes
	for i := range r.accessor.Columns {
		first := len(values)
		for _, value := range view.Values(r.accessor.Columns[i].Column.To.Slot) {
			if copied {
				value = strings.Clone(value)
			}
			values = append(values, value)
			kept.size += len(value) + bytesAroundValue
		}
		if len(values) > first {
			kept.cells[i] = values[first:len(values):len(values)]
		}
	}
	return kept
}

func sizeOf(rows []paging.Entry[row]) (size int) {
	for _, row := range rows {
		size += row.Item.size
	}
	return size
}

func usersOf(rows []paging.Entry[row]) []ident.ID {
	users := make([]ident.ID, len(rows))
	for i, row := range rows {
		users[i] = row.Item.user
	}
	return users
}
