package storage

import (
	"encoding/json"
	"fmt"
	"testing"

	"pgregory.net/rapid"

	"github.com/sluice-vault/sluice/internal/data/datatype"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/data/selector"
)

const selectedUsers = 12

// Few letters make matches common. İ and the Kelvin sign change length when folded.
var anyText = rapid.StringOfN(rapid.SampledFrom([]rune("aaaaAbiİkK")), 0, 5, -1)

var anyUser = rapid.Custom(func(t *rapid.T) *record.Record {
	user := newUser(rapid.IntRange(1, selectedUsers).Draw(t, "user"))
	for range rapid.IntRange(0, 4).Draw(t, "values") {
		consent := rapid.SampledFrom([]record.Consent{{Purpose: support}, {Purpose: support}, {Purpose: marketing}, expired}).Draw(t, "consent")
		user.Live = append(user.Live, value(rapid.SampledFrom([]record.Slot{name, alias}).Draw(t, "column"), anyText.Draw(t, "text"), consent))
	}
	return user
})

func drawClause(t *rapid.T, depth int) string {
	if depth > 0 && rapid.Bool().Draw(t, "join") {
		return "(" + drawClause(t, depth-1) + rapid.SampledFrom([]string{" AND ", " OR "}).Draw(t, "by") + drawClause(t, depth-1) + ")"
	}
	a, b := anyText.Draw(t, "a"), anyText.Draw(t, "b")
	return rapid.SampledFrom([]string{
		fmt.Sprintf("{name} = '%s'", a),
		fmt.Sprintf("{name} ILIKE '%%%s%%'", a),
		fmt.Sprintf("{name} LIKE '%%%s%%%s'", a, b),
		fmt.Sprintf("{name} = ANY ARRAY['%s', '%s']", a, b),
		fmt.Sprintf("{name} ILIKE '%s_%s%%'", a, b),
		fmt.Sprintf("{alias} = '%s'", a),
		fmt.Sprintf("{id} = '%s'", userID(rapid.IntRange(0, selectedUsers).Draw(t, "id"))),
		fmt.Sprintf("lower({name}) = '%s'", a),
		fmt.Sprintf("{name} != '%s'", a),
		"{name} IS NULL",
	}).Draw(t, "term")
}

var anyClause = rapid.Custom(func(t *rapid.T) string { return drawClause(t, 2) })

func (f *fixture) bind(clause string) *selector.Bound {
	f.t.Helper()
	parsed, err := selector.Parse(clause, func(column string) (selector.Column, bool) {
		if column == "id" {
			return selector.Column{Slot: record.SlotID, Type: datatype.Native("uuid")}, true
		}
		return selector.Column{Slot: map[string]record.Slot{"name": name, "alias": alias}[column], Type: datatype.Native("string"), Array: true}, true
	})
	f.must(err)
	bound, err := parsed.Bind([]json.RawMessage{})
	f.must(err)
	return bound
}

// matching returns the users that a selector matches, and how many a search visits.
func (f *fixture) matching(bound *selector.Bound, search Search) (numbers []int, visited int) {
	f.t.Helper()
	for user, err := range f.Users(f.t.Context(), search) {
		f.must(err)
		matched, err := bound.Match(f.t.Context(), &record.View{Record: user, Purposes: []record.Slot{support}, Now: record.Now()})
		f.must(err)
		if visited++; matched {
			numbers = append(numbers, numberOf(user.ID))
		}
	}
	return numbers, visited
}

func testSelectorsAgreeWithAndWithoutIndexes(t *testing.T, f *fixture) {
	f.index(byName, byNameTrigram, Index{Column: alias, Kind: record.IndexEqual})
	foundByIndex := 0
	for seed := range 300 {
		if seed%3 == 0 {
			f.must(f.put(anyUser.Example(seed)))
		}
		clause := anyClause.Example(seed)
		bound, search := f.bind(clause), Search{Descending: seed%2 == 0, Expect: seed % 4}
		scanned, all := f.matching(bound, search)
		search.Plan = bound.Probes
		probed, some := f.matching(bound, search)
		f.equal(fmt.Sprintf("seed %d: %s", seed, clause), probed, scanned)
		if some < all && len(probed) > 0 {
			foundByIndex++
		}
	}
	if foundByIndex < 30 {
		t.Errorf("only %d selectors found a user through an index, which proves little", foundByIndex)
	}
}
