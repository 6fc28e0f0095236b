package table

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
)

var errNullKey = errors.New("is the key, and holds a mark for a missing value")

// isNullWord is true of what programs and people write for a missing value. In text, any could be a real one.
func isNullWord(cell string) bool { return isMachineNull(cell) || slices.Contains(typedNulls, cell) }

// typedNulls are also ordinary text, such as the code of Namibia.
var typedNulls = []string{"N/A", "n/a", "NA", "None"}

func isMachineNull(cell string) bool {
	switch cell {
	case "NULL", "null", escapedNull, "NaN", "nan", "NaT", "<NA>", "(null)", "(NULL)", "[NULL]", "<null>", "undefined":
		return true
	}
	return false
}

// identifiesNobody errs toward refusing, since two people under one such key would overwrite each other.
func identifiesNobody(cell string) bool {
	return isNullWord(cell) || strings.Trim(cell, "-–—?._* ") == "" ||
		slices.Contains([]string{"null", "none", "nil", "n/a", "n.a.", "unknown", "missing", "(blank)", "(none)", "(empty)"}, strings.ToLower(cell))
}

func (o Options) declaresNull(cell string) bool { return slices.Contains(o.Nulls, cell) }

func (s style) isNull(cell string) bool {
	if slices.Contains(s.nulls, cell) {
		return true
	} else if !s.isString() {
		return isNullWord(cell)
	}
	return cell == escapedNull && s.spreadsheet && !s.marksOwnNulls && !slices.Contains(s.nulls, "")
}

// askAboutNulls stops at a word that a text column would otherwise store. JSON
// is spared, and so is a file with \N, since they say themselves what is missing.
func (o *opening) askAboutNulls() {
	if !o.common.spreadsheet || o.common.marksOwnNulls || o.options.declaresNull("") {
		return
	}
	columnsWith := map[string]int{}
	for _, seen := range o.survey.columns {
		for nullWord := range seen.nullWords {
			columnsWith[nullWord]++
		}
	}
	asked := map[string]bool{escapedNull: true}
	for _, f := range o.table.fields {
		for _, at := range f.from {
			seen := o.survey.of(at)
			for _, nullWord := range slices.Sorted(maps.Keys(seen.nullWords)) {
				suspect := isMachineNull(nullWord) || strings.Contains(nullWord, "/") || columnsWith[nullWord] > 1 || seen.hasEmail
				if suspect && f.style.isString() && !f.style.isKey && !asked[nullWord] {
					asked[nullWord] = true
					o.questions.Guesses = append(o.questions.Guesses, Flag{"null", nullWord})
					o.questions.Causes = append(o.questions.Causes, fmt.Sprintf(
						`line %d: %s: %q may mark a missing value; pass --null %[3]q if it does, or --null "" to store it as text`, seen.nullWords[nullWord], f.Name, nullWord))
				}
			}
		}
	}
}
