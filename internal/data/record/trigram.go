package record

import (
	"slices"
	"strings"
	"unicode"
)

// Fold removes letter case as ILIKE does. It maps each code point to one code
// point, whatever its neighbors, so a part of a text folds to a part of the
// folded text. That is what lets one index serve both LIKE and ILIKE.
func Fold(r rune) rune { return unicode.ToLower(r) }

// Trigrams returns the distinct runs of three code points in the folded text,
// in sorted order. A shorter text has none.
func Trigrams(text string) []string {
	folded := strings.Map(Fold, text)
	starts := make([]int, 0, len(folded)+1)
	for start := range folded {
		starts = append(starts, start)
	}
	starts = append(starts, len(folded))

	var trigrams []string
	for i := 3; i < len(starts); i++ {
		trigrams = append(trigrams, folded[starts[i-3]:starts[i]])
	}
	slices.Sort(trigrams)
	return slices.Compact(trigrams)
}
