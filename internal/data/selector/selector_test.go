package selector_test

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/data/selector"
	"github.com/sluice-vault/sluice/internal/fault"
)

func TestMatch(t *testing.T) {
	rows := loadRows()
	names := slices.Sorted(maps.Keys(rows))
	for _, e := range loadExamples("match.txt", "match_beyond_postgres.txt") {
		bound, err := bind(e.clause, e.values)
		if err != nil {
			t.Errorf("%s: %v", e.name, err)
			continue
		}
		matched := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !matches(bound, rows[name]) })
		if got := cmp.Or(strings.Join(matched, " "), "-"); got != e.want[0] {
			t.Errorf("%s: matched %s, want %s", e.name, got, e.want[0])
		}
	}
}

func TestErrors(t *testing.T) {
	for _, e := range loadExamples("errors.txt") {
		_, err := bind(e.clause, e.values)
		if !errors.Is(err, fault.Invalid) || !strings.HasPrefix(err.Error(), e.want[0]) {
			t.Errorf("%s: got %v, want %s", e.name, err, e.want[0])
		} else if strings.Contains(err.Error(), "secret") {
			t.Errorf("%s: the error repeats a value: %v", e.name, err)
		}
	}
}

func TestLimits(t *testing.T) {
	nested := func(opening, inner string, depth int) string {
		return strings.Repeat(opening, depth) + inner + strings.Repeat(")", depth)
	}
	for _, limit := range []struct {
		name  string
		most  int
		build func(n int) (clause, values string)
	}{
		{"bytes", selector.MaxBytes, func(n int) (string, string) { return "ALL" + strings.Repeat(" ", n-3), "[]" }},
		{"groups", selector.MaxDepth, func(n int) (string, string) { return nested("(", "{score} = 1", n), "[]" }},
		{"functions", selector.MaxDepth, func(n int) (string, string) { return nested("abs(", "{score}", n) + " = 1", "[]" }},
		{"right side", selector.MaxDepth, func(n int) (string, string) { return "{score} = " + nested("(", "1", n), "[]" }},
		{"ANY", selector.MaxAnyValues, func(n int) (string, string) { return "{score} = ANY(?)", jsonArray(make([]int, n)) }},
		{"pattern", selector.MaxBytes, func(n int) (string, string) { return "{name} LIKE ?", jsonArray(strings.Repeat("a", n)) }},
	} {
		if _, err := bind(limit.build(limit.most)); err != nil {
			t.Errorf("%s at the limit: %v", limit.name, err)
		}
		if _, err := bind(limit.build(limit.most + 1)); !errors.Is(err, fault.Invalid) || !strings.Contains(err.Error(), "at most") {
			t.Errorf("%s past the limit: got %v", limit.name, err)
		}
	}
}

func TestSlots(t *testing.T) {
	got := must(selector.Parse("{score} = 1 OR ({home}->>'city' = ? AND abs({SCORE}) = 2)", lookup)).Slots()
	if want := []record.Slot{slot("score"), slot("home")}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestRename(t *testing.T) {
	got := selector.Rename(`{Name}='it''s {name}'  or lower({name}) = ? AND {names}->>'name' = '{name}'`, "name", "$1")
	if want := `{$1}='it''s {name}'  or lower({$1}) = ? AND {names}->>'name' = '{name}'`; got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestFingerprint(t *testing.T) {
	const clause = "{name} = ANY(?) AND {email} = ? AND div({score}, ?) = 1"
	fingerprint := func(values string) []byte { return must(bind(clause, values)).Fingerprint() }
	distinct := []string{
		`[["a", "b"], "c", 2]`, `[["ab"], "c", 2]`, `[["a"], "bc", 2]`, `[["a", "b", "c"], null, 2]`,
		`[["a", "b", "c"], "", 2]`, `[["a", "b"], "c", 3]`, `[["a", "b"], "c", null]`,
	}
	for i, a := range distinct {
		for _, b := range distinct[:i] {
			if bytes.Equal(fingerprint(a), fingerprint(b)) {
				t.Errorf("%s and %s have one fingerprint", a, b)
			}
		}
	}
	if respelled := `[["b", "\u0061", "b"], "c", "02"]`; !bytes.Equal(fingerprint(distinct[0]), fingerprint(respelled)) {
		t.Errorf("%s and %s differ", distinct[0], respelled)
	}
}

func TestMatchDoesNotAllocate(t *testing.T) {
	abc := loadRows()["abc"]
	bound := must(bind("{score} = ANY(?) AND {name} LIKE '%C_o%' AND {home}->>'city' > 'A' AND {seen} > '2020-01-01'", "[[7, 8]]"))
	if allocations := testing.AllocsPerRun(10, func() { matches(bound, abc) }); allocations > 0 || !matches(bound, abc) {
		t.Errorf("matched %t with %v allocations", matches(bound, abc), allocations)
	}
}

func FuzzSelector(f *testing.F) {
	for _, e := range loadExamples("match.txt", "match_beyond_postgres.txt", "errors.txt", "plans.txt") {
		f.Add(e.clause, e.values)
	}
	rows := loadRows()
	f.Fuzz(func(t *testing.T, clause, values string) {
		if json.Unmarshal([]byte(values), new([]json.RawMessage)) != nil {
			values = "[]"
		}
		bound, err := bind(clause, values)
		if err != nil {
			if !errors.Is(err, fault.Invalid) {
				t.Fatalf("not the caller's fault: %v", err)
			}
			return
		}
		for name, r := range rows {
			if matches(bound, r) && !isCandidate(bound, r) {
				t.Errorf("the probes miss %s", name)
			}
		}
	})
}

func BenchmarkBindAndMatchByID(b *testing.B) {
	abc := loadRows()["abc"]
	parsed := must(selector.Parse("{id} = ?", lookup))
	values := []json.RawMessage{must(json.Marshal(abc[record.SlotID][0]))}
	b.ReportAllocs()
	for b.Loop() {
		matches(must(parsed.Bind(values)), abc)
	}
}

func BenchmarkMatchILIKE(b *testing.B) {
	abc := loadRows()["abc"]
	bound := must(bind("{name} ILIKE ?", `["%cloth%"]`))
	b.ReportAllocs()
	for b.Loop() {
		matches(bound, abc)
	}
}
