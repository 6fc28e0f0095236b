package web

import (
	"iter"
	"strconv"

	"github.com/sluice-vault/sluice/internal/data/datatype"
	"github.com/sluice-vault/sluice/internal/data/paging"
)

func logParameters() []string {
	return []string{"limit", "starting_after", "ending_before", "sort_order"}
}

// listLog returns a page of numbered items, newest first unless the query says otherwise.
func listLog[T any](r *request, id func(T) int64, items func(past int64, descending bool) iter.Seq2[T, error]) (paging.Page[T], error) {
	query, err := r.strictQuery()
	if err != nil {
		return paging.Page[T]{}, err
	}
	params, err := paging.Parse(query)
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
