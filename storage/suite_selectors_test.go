package storage

import (
	"encoding/json"
	"fmt"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/sluice-vault/sluice/internal/data/datatype"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/data/selector"
)

const selectedUsers = 12

// Few letters make matches common. İ and the Kelvin sign change length when folded.
var anyText = rapid.StringOfN(rapid.SampledFrom([]rune("aaaaAbiİkK")), 0, 5, -1)

var anyConsent = rapid.SampledFrom([]record.Consent{{Purpose: support}, {Purpose: support}, {Purpose: marketing}, expired})

var anyUser = rapid.Custom(func(t *rapid.T) *record.Record {
	user := newUser(rapid.IntRange(1, selectedUsers).Draw(t, "user"))
	for range rapid.IntRange(0, 4).Draw(t, "values") {
		consent := anyConsent.Draw(t, "consent")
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

// bind reads a clause in which name and alias are of one type. alias is an array only if that is text.
func (f *fixture) bind(clause, dataType string) *selector.Bound {
	f.t.Helper()
	parsed, err := selector.Parse(clause, func(column string) (selector.Column, bool) {
		if column == "id" {
			return selector.Column{Slot: record.SlotID, Type: datatype.Native("uuid")}, true
		}
		slot := map[string]record.Slot{"name": name, "alias": alias}[column]
		return selector.Column{Slot: slot, Type: datatype.Native(dataType), Array: slot == name || dataType == "string"}, true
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

func testSelectorsAgreeWithAndWithoutIndexes(_ *testing.T, f *fixture) {
	f.index(byName, byNameTrigram, Index{Column: alias, Kind: record.IndexEqual})
	f.compareWithScans("string", 300, anyUser, anyClause)
}

func (f *fixture) compareWithScans(dataType string, count int, users *rapid.Generator[*record.Record], clauses *rapid.Generator[string]) {
	foundByIndex := 0
	for seed := range count {
		if seed%3 == 0 {
			f.must(f.put(users.Example(seed)))
		}
		clause := clauses.Example(seed)
		bound, search := f.bind(clause, dataType), Search{Descending: seed%2 == 0, Expect: seed % 4}
		scanned, all := f.matching(bound, search)
		search.Plan = bound.Probes
		probed, some := f.matching(bound, search)
		f.equal(fmt.Sprintf("seed %d: %s", seed, clause), probed, scanned)
		if some < all && len(probed) > 0 {
			foundByIndex++
		}
	}
	if foundByIndex < count/10 {
		f.t.Errorf("only %d selectors found a user through an index, which proves little", foundByIndex)
	}
}

// rangeCases are values at the ends of their types, and on either side of the edges of buckets.
var rangeCases = []struct {
	dataType string
	values   []string
	// bounds can be compared with the values, and are not stored.
	bounds []string
}{
	{"integer", []string{"-9223372036854775808", "-129", "-128", "-1", "0", "127", "128", "16384", "9223372036854775807"}, []string{"5"}},
	{
		"date", []string{"0001-01-01", "0001-05-08", "0001-05-09", "1969-12-31", "1970-01-01", "2024-02-29", "9999-12-31"},
		[]string{"0001-01-01T00:00:01Z", "1969-12-31T12:00:00Z", "2024-02-29T00:00:00Z", "9999-12-31T23:59:59Z"},
	},
	{
		"timestamp", []string{
			"0001-01-01T00:00:00Z", "1969-12-31T23:59:59.999999Z", "1970-01-01T00:00:00Z", "1970-01-01T00:00:00.000127Z",
			"1970-01-01T00:00:00.000128Z", "2024-02-29T12:00:00.5Z", "9999-12-31T23:59:59.999999Z",
		},
		[]string{"1970-01-01", "2024-02-29T13:00:00+01:00"},
	},
}

func drawRangeClause(t *rapid.T, bounds []string, depth int) string {
	pick := func(choices ...string) string { return rapid.SampledFrom(choices).Draw(t, "choice") }
	if depth > 0 && pick("join", "join", "term") == "join" {
		return "(" + drawRangeClause(t, bounds, depth-1) + pick(" AND ", " AND ", " OR ") + drawRangeClause(t, bounds, depth-1) + ")"
	}
	a, b := "'"+pick(bounds...)+"'", "'"+pick(bounds...)+"'"
	return pick("{alias} ", "{name} ") + pick(">", "<=", "<", ">=", "=", "!=") + " " + pick(a, a, "ANY ARRAY["+a+", "+b+"]")
}

func testRangesAgreeWithAndWithoutIndexes(_ *testing.T, f *fixture) {
	for _, c := range rangeCases {
		kind, _ := record.RangeKind(datatype.Native(c.dataType))
		for _, n := range upTo(selectedUsers) {
			f.must(f.put(newUser(n)))
		}
		f.index(Index{Column: name, Kind: kind}, Index{Column: alias, Kind: kind})
		users := rapid.Custom(func(t *rapid.T) *record.Record {
			user := newUser(rapid.IntRange(1, selectedUsers).Draw(t, "user"))
			for _, column := range []record.Slot{alias, name, name}[:rapid.IntRange(1, 3).Draw(t, "values")] {
				user.Live = append(user.Live, value(column, rapid.SampledFrom(c.values).Draw(t, "value"), anyConsent.Draw(t, "consent")))
			}
			return user
		})
		f.compareWithScans(c.dataType, 150, users, rapid.Custom(func(t *rapid.T) string { return drawRangeClause(t, slices.Concat(c.bounds, c.values), 2) }))
	}
}
