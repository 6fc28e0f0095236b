package web

import (
	"iter"
	"net/url"
	"strconv"

	"github.com/sluice-vault/sluice/internal/data/datatype"
	"github.com/sluice-vault/sluice/internal/data/paging"
)

func logParameters() []string {
	return []string{"limit", "starting_after", "ending_before", "sort_order"}
}

// strictPaging is paging for a route that refuses unknown parameters.
func (r *request) strictPaging() (url.Values, paging.Params, error) {
	if _, err := r.strictQuery(); err != nil {
		return nil, paging.Params{}, err
	}
	return r.paging()
}

// listLog returns a page of numbered items, newest first unless the query says otherwise.
func listLog[T any](r *request, id func(T) int64, items func(past int64, descending bool) iter.Seq2[T, error]) (paging.Page[T], error) {
	query, params, err := r.strictPaging()
	if err != nil {
		return paging.Page[T]{}, err
	}
	params.Descending = params.Descending || query.Get("sort_order") == ""
	return paging.Lister[T]{
		Fields: map[string]paging.Field[T]{
			"id": {Type: datatype.Native("integer"), Value: func(item T) string { return strconv.FormatInt(id(item), 10) }},
		},
		Unique: []string{"id"},
		ItemsByID: func(after string, descending bool) iter.Seq2[T, error] {
			past, _ := strconv.ParseInt(after, 10, 64)
			return items(past, descending)
		},
	}.List(r.ctx, params)
}
