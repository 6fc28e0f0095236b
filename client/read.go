package client

import (
	"context"
	"fmt"
	"iter"
	"net/url"
	"slices"
	"strconv"
	"strings"
)

// Row is a record as the server sends it. An array or composite is its JSON text.
type Row = map[string]string

// Query is a call of an accessor, or of a [SourceQuery], which has one page in its own order.
type Query struct {
	Accessor Ref
	// Values fill the selector's placeholders, in order. ANY(?) takes a slice.
	Values []any
	// PageSize is from 1 to 1,500. With 0, the server chooses.
	PageSize int
	// SortBy lists created, updated or the accessor's single-valued columns.
	// Ties are in the order of ids.
	SortBy     []string
	Descending bool
	// After is a page's Next, to go on from there. It works only for the same
	// subject, accessor, values and order.
	After string
}

// Page is part of an accessor's result.
type Page[T any] struct {
	Rows []T
	// Next is empty on the last page.
	Next string
}

// Read runs an accessor, and returns its whole result.
//
// T is [Row] or a struct. A field takes the column that its json tag names, or
// else the one with its own name, whatever the case and underscores. It can be a
// string, number, bool, time.Time or encoding.TextUnmarshaler, a slice for an
// array, a struct or map for a composite, or a pointer to one of those.
func Read[T any](ctx context.Context, c *Client, accessor Ref, values ...any) ([]T, error) {
	var rows []T
	for page, err := range Pages[T](ctx, c, Query{Accessor: accessor, Values: values}) {
		if err != nil {
			return nil, err
		}
		rows = append(rows, page.Rows...)
	}
	return rows, nil
}

// Pages runs an accessor, and fetches each page when the loop asks for it. The
// walk counts as one execution, and ends at the first error. T is as for [Read].
func Pages[T any](ctx context.Context, c *Client, query Query) iter.Seq2[Page[T], error] {
	return func(yield func(Page[T], error) bool) {
		for rest := query; ; {
			page, err := readPage[T](ctx, c, rest)
			if !yield(page, err) || page.Next == "" {
				return
			}
			rest.After = page.Next
		}
	}
}

// listReply is a page on the wire.
type listReply[T any] struct {
	Data    []T    `json:"data"`
	HasNext bool   `json:"has_next"`
	Next    string `json:"next"`
}

func readPage[T any](ctx context.Context, c *Client, q Query) (Page[T], error) {
	var reply listReply[string]
	if err := c.ask(ctx, "/userstore/api/accessors?"+q.paging().Encode(), q.body(c), &reply); err != nil {
		return Page[T]{}, err
	}
	return decodePage[T](q, reply)
}

func (q Query) body(c *Client) object {
	return object{q.Accessor.field("accessor"): q.Accessor, "selector_values": q.Values, "context": c.policyContext()}
}

func decodePage[T any](q Query, reply listReply[string]) (Page[T], error) {
	page := Page[T]{Rows: make([]T, len(reply.Data))}
	for i, text := range reply.Data {
		if err := decodeRow(text, &page.Rows[i]); err != nil {
			return Page[T]{}, fmt.Errorf("decode a row of %s: %w", q.Accessor, err)
		}
	}
	if reply.HasNext {
		page.Next = reply.Next
	}
	return page, nil
}

const maxPageSize = 1500

func (q Query) paging() url.Values {
	query := url.Values{}
	if keys := q.SortBy; len(keys) > 0 {
		if !strings.EqualFold(keys[len(keys)-1], "id") {
			keys = append(slices.Clip(keys), "id")
		}
		query.Set("sort_key", strings.Join(keys, ","))
	}
	if q.Descending {
		query.Set("sort_order", "descending")
	}
	if q.After != "" {
		query.Set("starting_after", q.After)
	}
	if q.PageSize != 0 {
		query.Set("limit", strconv.Itoa(q.PageSize))
	} else if len(query) > 0 { // Any parameter would make the server's pages small.
		query.Set("limit", strconv.Itoa(maxPageSize))
	}
	return query
}
