package selector_test

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"pgregory.net/rapid"

	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/data/selector"
)

func TestPlans(t *testing.T) {
	for _, e := range loadExamples("plans.txt") {
		parsed := must(selector.Parse(e.clause, lookup))
		shape := parsed.Probes(indexed)
		most := "unbounded"
		if n, bounded := parsed.MaxRecords(unique); bounded {
			most = strconv.Itoa(n)
		}
		got := []string{describe(shape, shape != nil), describe(must(bind(e.clause, e.values)).Probes(indexed)), most}
		if !slices.Equal(got, e.want) {
			t.Errorf("%s:\ngot  %q\nwant %q", e.name, got, e.want)
		}
	}
}

func describe(probes []record.Probe, narrowed bool) string {
	if !narrowed {
		return "scan"
	}
	if len(probes) == 0 {
		return "nothing"
	}
	var described []string
	for _, probe := range probes {
		for name, column := range columns {
			if column.Slot == probe.Column {
				described = append(described, strings.Join(append([]string{name, string(probe.Kind)}, probe.Terms...), " ")+describeRanges(probe))
			}
		}
	}
	return strings.Join(described, ", ")
}

// describeRanges gives ranks as integers, as days since 1970, or as microseconds since then.
func describeRanges(probe record.Probe) (text string) {
	origin, _ := probe.Kind.Rank("1970-01-01")
	if probe.Kind == record.IndexIntegerRange {
		origin, _ = probe.Kind.Rank("0")
	}
	bound := func(rank record.Rank) string {
		if rank == 0 || rank == record.MaxRank {
			return ""
		}
		return strconv.FormatInt(int64(rank-origin), 10)
	}
	for _, r := range probe.Ranges {
		text += " " + bound(r.Low) + ".." + bound(r.High)
	}
	return text
}

func TestProbesNeverMissAMatch(t *testing.T) {
	// The letters with irregular cases are where an index and ILIKE could part.
	texts := textOf(3, "abc", "ABC", "b", "İi", "ıI", "ΟΣ", "οσς", "ßẞ")
	rapid.Check(t, func(t *rapid.T) {
		words := rapid.SampledFrom(rapid.SliceOfN(texts, 3, 3).Draw(t, "words"))
		clause := drawClause(t, words, 2)
		bound := must(bind(clause, "[]"))
		for range 10 {
			r := row{
				slot("name"):  rapid.SliceOfN(words, 0, 1).Draw(t, "name"),
				slot("email"): rapid.SliceOfN(words, 0, 1).Draw(t, "email"),
				slot("tags"):  rapid.SliceOfN(words, 0, 3).Draw(t, "tags"),
			}
			if matches(bound, r) && !isCandidate(bound, r) {
				t.Fatalf("%s matches %v, which %s misses", clause, r, describe(bound.Probes(indexed)))
			}
		}
	})
}

func drawClause(t *rapid.T, words *rapid.Generator[string], depth int) string {
	pick := func(choices ...string) string { return rapid.SampledFrom(choices).Draw(t, "choice") }
	if depth > 0 && rapid.Bool().Draw(t, "joined") {
		return fmt.Sprintf("(%s %s %s)", drawClause(t, words, depth-1), pick("AND", "OR"), drawClause(t, words, depth-1))
	}
	literal := func() string {
		word := words.Draw(t, "word")
		return "'" + pick("", "%", "_") + pick(word, strings.ToLower(word), strings.ToUpper(word)) + pick("", "%", "%abc") + "'"
	}
	return strings.Join([]string{
		fmt.Sprintf(pick("%s", "lower(%s)", "upper(%s)"), pick("{name}", "{tags}", "{email}")),
		pick("=", "ILIKE", "LIKE", "!=", "<"),
		pick(literal(), "ANY ARRAY["+literal()+", "+literal()+"]"),
	}, " ")
}

// isCandidate is a model of the indexes: whether a call would read the row.
func isCandidate(bound *selector.Bound, r row) bool {
	probes, narrowed := bound.Probes(indexed)
	return !narrowed || slices.ContainsFunc(probes, func(probe record.Probe) bool {
		return slices.ContainsFunc(r[probe.Column], func(value string) bool {
			if probe.Kind == record.IndexEqual {
				return slices.Contains(probe.Terms, value)
			}
			held := record.Trigrams(value)
			return !slices.ContainsFunc(probe.Terms, func(term string) bool { return !slices.Contains(held, term) })
		})
	})
}

// The planner searches trigrams for lower({column}), and for patterns that ILIKE
// has already folded.
func TestFoldingIgnoresEarlierLowering(t *testing.T) {
	for r := range rune(unicode.MaxRune + 1) {
		if folded := record.Fold(r); record.Fold(folded) != folded || record.Fold(unicode.ToLower(r)) != folded {
			t.Errorf("%U folds differently the second time", r)
		}
		if utf8.ValidRune(r) && strings.ToLower(string(r)) != string(record.Fold(r)) {
			t.Errorf("ILIKE and the index fold %U differently", r)
		}
	}
}
