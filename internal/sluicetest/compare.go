package sluicetest

import (
	"encoding/json"
	"maps"
	"reflect"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
)

// ExpectEqual fails the test, with a diff, unless two values are equal.
func ExpectEqual[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

// ExpectIndistinguishable compares whole replies, but for their request ids and dates.
func ExpectIndistinguishable(t *testing.T, what string, got, want Reply) {
	t.Helper()
	visible := func(reply Reply) []any {
		header := reply.Header.Clone()
		header.Del("X-Request-Id")
		header.Del("Date")
		return []any{reply.Status, header, reply.Body}
	}
	ExpectEqual(t, what, visible(got), visible(want))
}

// WantDeepEqual fails the test unless reflect.DeepEqual holds for two values.
func WantDeepEqual[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s: got %+v, want %+v", what, got, want)
	}
}

// WantSameJSON compares two values as they would be on the wire.
func WantSameJSON(t *testing.T, what string, got, want any) {
	t.Helper()
	for _, value := range []*any{&got, &want} {
		text, _ := json.Marshal(*value)
		decoder := json.NewDecoder(strings.NewReader(string(text)))
		decoder.UseNumber()
		if *value = nil; decoder.Decode(value) != nil {
			t.Fatalf("%s: cannot be JSON", what)
		}
	}
	if diff := cmp.Diff(want, got, cmpopts.EquateEmpty()); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

// WantReplyFields checks some fields of a reply.
func WantReplyFields(t *testing.T, reply Reply, want J) {
	t.Helper()
	got := reply.Object()
	maps.DeleteFunc(got, func(field string, _ any) bool { return want[field] == nil })
	WantSameJSON(t, reply.Body, got, want)
}
