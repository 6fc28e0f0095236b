package datatype_test

import (
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/sluice-vault/sluice/internal/data/datatype"
	"github.com/sluice-vault/sluice/internal/fault"
)

var pet = must(datatype.NewComposite("pet", []datatype.Field{
	{Name: "Name", Type: datatype.Native("string"), Required: true},
	{Name: "Age", Type: datatype.Native("integer")},
	{Name: "Seen_At", Type: datatype.Native("timestamp"), IgnoreForUniqueness: true},
}, true))

func TestNewCompositeRefuses(t *testing.T) {
	text := datatype.Native("string")
	for want, fields := range map[string][]datatype.Field{
		"at least one field":      nil,
		`"street": expected`:      {{Name: "street", Type: text}},
		`"Line__1": expected`:     {{Name: "Line__1", Type: text}},
		"at most 128":             {{Name: strings.Repeat("A", 129), Type: text}},
		`"Pet": expected a type`:  {{Name: "Pet", Type: pet}},
		`"None": expected a type`: {{Name: "None"}},
		`the key "zip"`:           {{Name: "Zip", Type: text}, {Name: "ZIP", Type: text}},
		"the value's id":          {{Name: "ID", Type: datatype.Native("integer")}},
	} {
		if _, err := datatype.NewComposite("thing", fields, true); !errors.Is(err, fault.Invalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestFieldOrderDoesNotChangeValues(t *testing.T) {
	fields := slices.Clone(pet.Fields)
	slices.Reverse(fields)
	reversed := must(datatype.NewComposite("pet", fields, true))
	const given = `{"name": "Rex", "id": "a", "age": 3, "seen_at": "2024-02-29"}`
	if a, b := must(pet.Parse(given)), must(reversed.Parse(given)); a != b {
		t.Errorf("%s differs from %s", a, b)
	}
}

func TestIdentity(t *testing.T) {
	rex := must(pet.Parse(`{"name": "Rex", "id": "a", "age": 3, "seen_at": "2024-02-29"}`))
	if got, want := pet.Identity(rex), `{"age":3,"name":"Rex"}`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	if got := datatype.Native("string").Identity(rex); got != rex {
		t.Errorf("a string's identity is %s", got)
	}
}

func TestScalarsHaveNoID(t *testing.T) {
	const lookalike = `{"id":"a"}`
	if text := datatype.Native("string"); text.ValueID(lookalike) != "" || text.WithID(lookalike, "b") != lookalike {
		t.Error("a string was read as a composite")
	}
}

func TestFieldsAndIDsReadBack(t *testing.T) {
	texts := rapid.StringOf(rapid.SampledFrom([]rune("\"\\,:{}id\né")))
	nameField, _ := pet.Field("NAME")
	rapid.Check(t, func(t *rapid.T) {
		name, oldID, newID := texts.Draw(t, "name"), texts.Draw(t, "old id"), texts.Draw(t, "new id")
		build := func(id string) string {
			return must(pet.FromJSON(must(json.Marshal(map[string]string{"age": "3", "id": id, "name": name}))))
		}
		value := pet.WithID(build(oldID), newID)
		if value != build(newID) || pet.ValueID(value) != newID {
			t.Fatalf("got %s, want %s", value, build(newID))
		}
		if got, present := nameField.ValueIn(value); !present || got != name {
			t.Fatalf("the name in %s is %q", value, got)
		}
	})
}
