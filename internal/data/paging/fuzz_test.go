package paging

import (
	"errors"
	"testing"

	"github.com/sluice-vault/sluice/internal/fault"
)

type fuzzed struct {
	ID   int    `json:"id"`
	Name string `json:"name"`
}

func FuzzAFilterAndCursorGiveAPageOrAClearError(f *testing.F) {
	f.Add(`(('name',LK,'a%'),OR,('id',GT,'1'))`, "name:a,id:1")
	f.Add(`('name',EQ,'it''s \' \\')`, "name:%zz,id:")
	f.Add(`((((`, ",")
	items := []fuzzed{{1, "a"}, {2, "b"}, {3, "ä,:"}}
	lister := Lister[fuzzed]{Fields: FieldsOf[fuzzed](), Unique: []string{"id"}, Items: Slice(items)}
	f.Fuzz(func(t *testing.T, filter, cursor string) {
		page, err := lister.List(t.Context(), Params{Limit: 2, SortKeys: []string{"name"}, Filter: filter, Cursor: cursor})
		if err != nil && !errors.Is(err, fault.Invalid) || len(page.Data) > 2 {
			t.Errorf("got %v and %v", page, err)
		}
	})
}
