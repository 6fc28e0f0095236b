package paging

import (
	"slices"
	"strings"

	"github.com/sluice-vault/sluice/internal/data/datatype"
)

// maxSortBytes keeps cursors short. Longer values sort by their start, and then by the next key.
const maxSortBytes = 512

// Position is a record's sort values. The last ones make it unique.
type Position []string

// Missing stands in a position for no value, and sorts before every value. It is no UTF-8, so none equals it.
const Missing = "\xff"

// SortValue returns as much of a value as is sorted by.
func SortValue(value string) string {
	if len(value) > maxSortBytes {
		return strings.Clone(value[:maxSortBytes])
	}
	return value
}

// Entry is an item at its position.
type Entry[T any] struct {
	Position Position
	Item     T
}

// Window keeps one page out of any number of items that come in any order.
type Window[T any] struct {
	params Params
	types  []*datatype.Type
	start  Position
	// worst is the position of the last entry kept, once some have been dropped.
	worst   Position
	entries []Entry[T]
}

// NewWindow returns a window on the page that lies past start, which is nil for
// the first. Positions hold one value of each type.
func NewWindow[T any](params Params, types []*datatype.Type, start Position) *Window[T] {
	return &Window[T]{params: params, types: types, start: start}
}

func (w *Window[T]) compare(a, b Position) int {
	if w.params.Reversed() {
		a, b = b, a
	}
	for i, valueType := range w.types {
		switch {
		case a[i] == b[i]:
		case a[i] == Missing:
			return -1
		case b[i] == Missing:
			return +1
		default:
			if order := valueType.Compare(a[i], b[i]); order != 0 {
				return order
			}
		}
	}
	return 0
}

// Wants reports whether an item at a position could still be on the page.
func (w *Window[T]) Wants(at Position) bool {
	return (w.start == nil || w.compare(at, w.start) > 0) && (w.worst == nil || w.compare(at, w.worst) < 0)
}

// Add keeps an item that the window wants.
func (w *Window[T]) Add(at Position, item T) {
	w.entries = append(w.entries, Entry[T]{at, item})
	if len(w.entries) > 2*w.params.Limit {
		w.Trim()
	}
}

// Dropped reports whether the last Add made room by dropping entries.
func (w *Window[T]) Dropped() bool { return w.worst != nil && len(w.entries) == w.params.Limit+1 }

// Full reports whether the window holds a page and knows that more follow. If
// items come in order, no later one is wanted.
func (w *Window[T]) Full() bool { return len(w.entries) > w.params.Limit }

// Kept returns the entries that it holds. Until it is full, those are all that were added.
func (w *Window[T]) Kept() []Entry[T] { return w.entries }

// Trim drops all but a page and one more, and returns those in the order of the walk.
func (w *Window[T]) Trim() []Entry[T] {
	slices.SortFunc(w.entries, func(a, b Entry[T]) int { return w.compare(a.Position, b.Position) })
	if w.Full() {
		w.entries = slices.Delete(w.entries, w.params.Limit+1, len(w.entries))
		w.worst = w.entries[w.params.Limit].Position
	}
	return w.entries
}

// Close returns the page's entries in sort order, and whether there are pages
// before and after it.
func (w *Window[T]) Close() (entries []Entry[T], hasPrev, hasNext bool) {
	ahead, behind := w.Full(), w.start != nil && len(w.entries) > 0
	entries = w.Trim()[:min(len(w.entries), w.params.Limit)]
	if w.params.Backward {
		slices.Reverse(entries)
		return entries, ahead, behind
	}
	return entries, behind, ahead
}

// Page is one page of a result.
type Page[T any] struct {
	Data    []T    `json:"data"`
	HasNext bool   `json:"has_next"`
	Next    string `json:"next"`
	HasPrev bool   `json:"has_prev"`
	Prev    string `json:"prev"`
}

// Empty returns the page of a result that has nothing.
func Empty[T any]() Page[T] { return Page[T]{Data: []T{}, Next: End} }

// WithData returns a page that has the same cursors, and other items.
func WithData[From, To any](page Page[From], data []To) Page[To] {
	return Page[To]{Data: data, HasNext: page.HasNext, Next: page.Next, HasPrev: page.HasPrev, Prev: page.Prev}
}
