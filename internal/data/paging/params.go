// Package paging sorts, filters and cuts results into pages, in bounded memory.
//
// A page is found by its position, the sort values of the record next to it, and
// never by an offset, so a walk neither repeats nor skips a record when others
// come and go.
package paging

import (
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/sluice-vault/sluice/internal/fault"
)

// The size of a page.
const (
	DefaultLimit = 50
	MaxLimit     = 1500
)

const maxSortKeys = 8

// End is the cursor past the last record. The one before the first is "".
const End = "end"

// Params are the paging parameters of a query.
type Params struct {
	// Given is set if the query has any of them.
	Given bool
	Limit int
	// Cursor is empty for the first page of a walk, in either direction.
	Cursor   string
	Backward bool
	// PastEnd is set for starting_after=end, where there is nothing.
	PastEnd    bool
	SortKeys   []string
	Descending bool
	Filter     string
}

// Names lists the query parameters of paging, but for filter.
func Names() []string {
	return []string{"limit", "starting_after", "ending_before", "sort_key", "sort_order"}
}

// Parse reads the paging parameters.
func Parse(query url.Values) (Params, error) {
	p := Params{Limit: DefaultLimit, Filter: query.Get("filter"), Given: slices.ContainsFunc(Names(), query.Has)}
	if text := query.Get("limit"); text != "" {
		var err error
		if p.Limit, err = strconv.Atoi(text); err != nil || p.Limit < 1 || p.Limit > MaxLimit {
			return p, fault.Invalid.New("limit: must be a whole number from 1 to %d", MaxLimit)
		}
	}
	switch after, before := query.Get("starting_after"), query.Get("ending_before"); {
	case after != "" && before != "":
		return p, fault.Invalid.New("give starting_after or ending_before, not both")
	case after == End:
		p.PastEnd = true
	case before == End:
		p.Backward = true
	default:
		p.Cursor, p.Backward = after+before, before != ""
	}
	switch strings.ToLower(query.Get("sort_order")) {
	case "", "ascending", "asc":
	case "descending", "desc":
		p.Descending = true
	default:
		return p, fault.Invalid.New("sort_order: must be ascending or descending")
	}
	if keys := query.Get("sort_key"); keys != "" {
		for key := range strings.SplitSeq(keys, ",") {
			p.SortKeys = append(p.SortKeys, strings.ToLower(strings.TrimSpace(key)))
		}
	}
	if len(p.SortKeys) > maxSortKeys {
		return p, fault.Invalid.New("sort_key: has more than %d keys", maxSortKeys)
	}
	return p, nil
}

// Reversed reports whether records are met from the greatest down.
func (p Params) Reversed() bool { return p.Descending != p.Backward }

// CursorName is the parameter that the cursor came in.
func (p Params) CursorName() string {
	if p.Backward {
		return "ending_before"
	}
	return "starting_after"
}
