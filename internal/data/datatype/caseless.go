package datatype

import (
	"strings"
	"unicode"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

// Caseless returns one text for all the spellings that differ only in letter
// case, in normalization form, or by invisible characters.
//
// Indexes are made of its results, so a change to them would lose index entries.
func Caseless(text string) string {
	if isASCII(text) {
		return strings.ToLower(text)
	}
	text = norm.NFD.String(strings.Map(withoutInvisible, text))
	// This is Unicode's compatibility caseless match. Decomposing can give capitals, so it folds twice.
	text = foldCase(norm.NFKD.String(foldCase(text)))
	return norm.NFKC.String(text)
}

// CaselessValue is Caseless for comparing whole values, where surrounding space makes no difference either.
func CaselessValue(text string) string { return strings.TrimSpace(Caseless(text)) }

func withoutInvisible(r rune) rune {
	if r > unicode.MaxASCII && isInvisible(r) {
		return -1
	}
	return r
}

// foldCase also lowers, since folding alone swaps the two cases of Cherokee.
func foldCase(text string) string { return strings.ToLower(cases.Fold().String(text)) }
