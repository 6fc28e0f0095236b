package batch_test

import (
	"encoding/json"
	"fmt"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/sluice-vault/sluice/internal/data/batch"
	"github.com/sluice-vault/sluice/internal/text/jsonin"
)

func FuzzRowsAreReadAsAnyListOfLists(f *testing.F) {
	for _, seed := range []string{
		`[["a","b"],["","Zoë"],["c"]]`, `[["a\"],[\"b","\\","\u003c\n\ud83d\ude42"]]`, `[["],[","]]"]]`, `[["a"], ["b"]]`, `[["a" ,"b"]]`,
		`null`, `[]`, `[[]]`, `[["a"],[]]`, `[["a"],null]`, `[["a",null]]`, `[["a",1]]`, `[["a",["b"]]]`, `[["a"],"b"]`, `["a"]`, `{}`, `[["a"]`,
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, rows string) {
		if !json.Valid([]byte(rows)) {
			return
		}
		var got struct {
			Rows batch.Rows `json:"rows"`
		}
		var want struct {
			Rows [][]string `json:"rows"`
		}
		body := []byte(`{"rows":` + rows + `}`)
		gotErr, wantErr := jsonin.DecodeStrict(body, &got), jsonin.DecodeStrict(body, &want)
		if diff := cmp.Diff(want.Rows, [][]string(got.Rows)); diff != "" || fmt.Sprint(gotErr) != fmt.Sprint(wantErr) {
			t.Errorf("got the error %v, want %v\n%s", gotErr, wantErr, diff)
		}
	})
}
