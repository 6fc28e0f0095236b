package users

import (
	"context"
	"fmt"
	"iter"
	"strconv"
	"strings"

	"github.com/sluice-vault/sluice/internal/data/datatype"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/paging"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/storage"
)

// Erasures returns a page of them, oldest first.
func Erasures(ctx context.Context, store *storage.Store, params paging.Params) (paging.Page[storage.Erasure], error) {
	return paging.Lister[storage.Erasure]{
		// An id can be erased twice, so the key is the time and the id, as a text that sorts like them.
		Fields: map[string]paging.Field[storage.Erasure]{"id": {Type: datatype.Native("string"), Value: func(e storage.Erasure) string {
			return fmt.Sprintf("%019d_%s", record.At(e.Time), e.ID)
		}}},
		Unique: []string{"id"},
		ItemsByID: func(after string, descending bool) iter.Seq2[storage.Erasure, error] {
			if after == "" {
				return store.Erasures(ctx, nil, descending)
			}
			timeText, idText, _ := strings.Cut(after, "_")
			micros, err := strconv.ParseInt(timeText, 10, 64)
			if id, isID := ident.Parse(idText); isID && err == nil {
				return store.Erasures(ctx, &storage.Erasure{ID: id, Time: record.Instant(micros).Time()}, descending)
			}
			return func(yield func(storage.Erasure, error) bool) {
				yield(storage.Erasure{}, fault.Invalid.New("%s: is not a cursor of this list", params.CursorName()))
			}
		},
	}.List(ctx, params)
}
