package jsonin_test

import (
	"fmt"
	"reflect"
	"testing"

	"github.com/sluice-vault/sluice/internal/text/jsonin"
)

func TestTextsAreReadAsAnyListOfStringsIs(t *testing.T) {
	for _, list := range []string{
		`[]`, `null`, `["a"]`, `["a","b"]`, `["a", "b"]`, `[ "a" ,"b" ]`, `["", "]", "\",\""]`, `["\\","\u00e9\n","é"]`,
		`["a",null]`, `["a",1]`, `[["a"]]`, `"a"`, `{"a":"b"}`,
	} {
		var (
			got struct {
				Items jsonin.Texts `json:"items"`
			}
			want struct {
				Items []string `json:"items"`
			}
		)
		body := []byte(`{"items":` + list + `}`)
		gotErr, wantErr := jsonin.Decode(body, &got), jsonin.Decode(body, &want)
		if fmt.Sprint(gotErr) != fmt.Sprint(wantErr) || gotErr == nil && !reflect.DeepEqual([]string(got.Items), want.Items) {
			t.Errorf("%s: got %q and %v, want %q and %v", list, got.Items, gotErr, want.Items, wantErr)
		}
	}
}
