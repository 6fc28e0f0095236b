package jsonin_test

import (
	"encoding/json"
	"errors"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/text/jsonin"
)

type Named struct {
	Name string `json:"name"`
}

type request struct {
	Named
	ID    ident.ID `json:"id"`
	Count int64    `json:"count"`
	Inner struct {
		On bool `json:"on"`
	} `json:"inner"`
	List []string `json:"list"`
}

func nested(depth int) string { return strings.Repeat("[", depth) + strings.Repeat("]", depth) }

func TestErrorsNameTheFieldAndNeverTheValue(t *testing.T) {
	t.Parallel()
	for given, want := range map[string]string{
		`{"name": 123456}`:               "name: must be a string",
		`{"id": "secret"}`:               "id: must be a UUID",
		`{"id": 123456}`:                 "id: must be a UUID",
		`{"count": 1.5}`:                 "count: must be a whole number that fits in 64 bits",
		`{"count": 9223372036854775808}`: "count: must be a whole number that fits in 64 bits",
		`{"inner": {"on": "secret"}}`:    "inner.on: must be true or false",
		`{"inner": "secret"}`:            "inner: must be an object",
		`{"list": "secret"}`:             "list: must be an array",
		`"secret"`:                       "must be an object",
		`{"name": secret}`:               "not valid JSON at byte 10",
		`{} {}`:                          "not valid JSON at byte 4",
		"{\"name\": \"\xff\"}":           "JSON must be in UTF-8",
		nested(jsonin.MaxDepth + 1):      "JSON is nested past the limit on depth of 64",
	} {
		for _, decode := range []func([]byte, any) error{jsonin.Decode, jsonin.DecodeStrict} {
			if err := decode([]byte(given), new(request)); !errors.Is(err, fault.Invalid) || err.Error() != want {
				t.Errorf("%s: got %v, want %s", given, err, want)
			}
		}
	}
}

func TestOnlyStrictDecodingRefusesUnknownFields(t *testing.T) {
	t.Parallel()
	given := []byte(`{"NAME": "a", "count": 9223372036854775807, "cuont": 1}`)
	var got request
	if err := jsonin.Decode(given, &got); err != nil || got.Name != "a" || got.Count != 1<<63-1 {
		t.Errorf("got %+v, %v", got, err)
	}
	if err := jsonin.DecodeStrict(given, &got); !errors.Is(err, fault.Invalid) || err.Error() != `unknown field "cuont"` {
		t.Errorf("got %v, want the unknown field", err)
	}
}

func depthOf(data []byte) (deepest int) {
	decoder := json.NewDecoder(strings.NewReader(string(data)))
	decoder.UseNumber()
	for depth := 0; ; deepest = max(deepest, depth) {
		switch token, _ := decoder.Token(); token {
		case json.Delim('['), json.Delim('{'):
			depth++
		case json.Delim(']'), json.Delim('}'):
			depth--
		}
		if depth == 0 {
			return deepest
		}
	}
}

func FuzzDecodeAcceptsExactlyShallowJSON(f *testing.F) {
	for _, seed := range []string{nested(64), nested(65), `"\"` + nested(65) + `"`, `["\\",` + nested(64) + `]`, `{"a":`, "\"\xff\"", ""} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		want := utf8.Valid(data) && json.Valid(data) && depthOf(data) <= jsonin.MaxDepth
		if err := jsonin.Decode(data, new(json.RawMessage)); (err == nil) != want || err != nil && !errors.Is(err, fault.Invalid) {
			t.Errorf("got %v, want acceptance to be %t", err, want)
		}
	})
}
