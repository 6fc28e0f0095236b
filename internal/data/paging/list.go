package paging

import (
	"context"
	"iter"
	"maps"
	"net/url"
	"slices"
	"strings"

	"github.com/sluice-vault/sluice/internal/data/datatype"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/fault"
)

// Field is something that a list can be sorted and filtered by.
type Field[T any] struct {
	Type *datatype.Type
	// Value returns canonical text.
	Value func(T) string
}

// Lister lists items that need no protection from their reader, so its cursors
// are plain text: "name:x,id:…".
type Lister[T any] struct {
	Fields map[string]Field[T]
	// Sets are lists of ids, which only the filter HAS can read.
	Sets map[string]func(T) []ident.ID
	// Unique are the fields that tell any two items apart.
	Unique []string
	// Items yields the items in any order.
	Items iter.Seq2[T, error]
	// ItemsByID, if set, replaces Items. It yields in the order of the field id,
	// past an id if that is not empty, so that a page in that order costs only a page.
	ItemsByID func(after string, descending bool) iter.Seq2[T, error]
}

// Slice yields the items of a slice.
func Slice[T any](items []T) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		for _, item := range items {
			if !yield(item, nil) {
				return
			}
		}
	}
}

// List returns one page, or the context's error if that ends first.
func (l Lister[T]) List(ctx context.Context, params Params) (Page[T], error) {
	page := Empty[T]()
	keys := slices.Clone(params.SortKeys)
	for _, key := range l.Unique {
		if !slices.Contains(keys, key) {
			keys = append(keys, key)
		}
	}
	types := make([]*datatype.Type, len(keys))
	for i, key := range keys {
		field, err := l.field(key)
		if err != nil {
			return page, fault.In(err, "sort_key")
		}
		types[i] = field.Type
	}
	matches, err := l.parseFilter(params.Filter)
	if err != nil {
		return page, fault.In(err, "filter")
	}
	start, err := parseCursor(params.Cursor, keys, types)
	if err != nil || params.PastEnd {
		return page, fault.In(err, "%s", params.CursorName())
	}

	items, inOrder := l.Items, l.ItemsByID != nil && keys[0] == "id"
	if l.ItemsByID != nil {
		var after string
		if inOrder && start != nil {
			after = start[0]
		}
		items = l.ItemsByID(after, params.Reversed())
	}
	window := NewWindow[T](params, types, start)
	for item, err := range items {
		if err != nil {
			return page, err
		}
		at := make(Position, len(keys))
		for i, key := range keys {
			at[i] = SortValue(l.Fields[key].Value(item))
		}
		if window.Wants(at) {
			if matched, err := matches(ctx, item); err != nil {
				return page, err
			} else if matched {
				window.Add(at, item)
			}
		}
		if inOrder && window.Full() {
			break
		}
	}

	var entries []Entry[T]
	entries, page.HasPrev, page.HasNext = window.Close()
	for _, entry := range entries {
		page.Data = append(page.Data, entry.Item)
	}
	if page.HasPrev {
		page.Prev = formatCursor(keys, entries[0].Position)
	}
	if page.HasNext {
		page.Next = formatCursor(keys, entries[len(entries)-1].Position)
	}
	return page, nil
}

func (l Lister[T]) field(key string) (Field[T], error) {
	field, known := l.Fields[strings.ToLower(key)]
	if !known {
		return field, fault.Invalid.New("unknown key %.64q; the keys are %s", key, strings.Join(slices.Sorted(maps.Keys(l.Fields)), ", "))
	}
	return field, nil
}

func formatCursor(keys []string, at Position) string {
	parts := make([]string, len(keys))
	for i, key := range keys {
		// The Go SDK refuses to send a pair with a second colon.
		parts[i] = key + ":" + strings.ReplaceAll(url.PathEscape(at[i]), ":", "%3A")
	}
	return strings.Join(parts, ",")
}

func parseCursor(cursor string, keys []string, types []*datatype.Type) (Position, error) {
	if cursor == "" {
		return nil, nil
	}
	foreign := fault.Invalid.New("is not a cursor of this list in this order")
	at := Position(strings.Split(cursor, ","))
	if len(at) != len(keys) {
		return nil, foreign
	}
	for i, key := range keys {
		escaped, found := strings.CutPrefix(at[i], key+":")
		value, err := url.PathUnescape(escaped)
		if err == nil && types[i].Kind != datatype.Text {
			value, err = types[i].Parse(value)
		}
		if !found || err != nil {
			return nil, foreign
		}
		at[i] = value
	}
	return at, nil
}
