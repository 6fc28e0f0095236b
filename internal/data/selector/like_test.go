package selector_test

import (
	"regexp"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestLikeAgreesWithRegexp(t *testing.T) {
	asRegexp := strings.NewReplacer(`\%`, "%", `\_`, "_", `\\`, `\\`, "%", ".*", "_", ".")
	patterns := textOf(6, "%", "%", "_", "a", "a", "é", `\%`, `\_`, `\\`)
	texts := rapid.SliceOfN(textOf(6, "a", "a", "a", "é", "%", "_", `\`, "\n"), 30, 30)
	rapid.Check(t, func(t *rapid.T) {
		pattern := patterns.Draw(t, "pattern")
		bound := must(bind("{name} LIKE ?", jsonArray(pattern)))
		model := regexp.MustCompile("(?s)^" + asRegexp.Replace(pattern) + "$")
		for _, text := range texts.Draw(t, "texts") {
			if got := matches(bound, row{slot("name"): {text}}); got != model.MatchString(text) {
				t.Fatalf("%q LIKE %q is %t", text, pattern, got)
			}
		}
	})
}

// A matcher that backtracks would never finish this.
func TestLikeWithManyWildcards(t *testing.T) {
	bound := must(bind("{name} LIKE ?", jsonArray(strings.Repeat("%a_", 5000)+"%b%")))
	if matches(bound, row{slot("name"): {strings.Repeat("a", 1<<20)}}) {
		t.Error("matched a text with no b")
	}
}

// textOf joins up to n of the parts.
func textOf(n int, parts ...string) *rapid.Generator[string] {
	return rapid.Map(rapid.SliceOfN(rapid.SampledFrom(parts), 0, n), func(drawn []string) string { return strings.Join(drawn, "") })
}
