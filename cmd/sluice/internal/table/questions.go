package table

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"text/tabwriter"
	"unicode"
)

// Questions are all that keeps a file from being read, and that flags can settle.
type Questions struct {
	Causes []string
	// Guesses are the flags that are likely to settle them. Some causes get none.
	Guesses []Flag
	// Undecided is set if some cause has no guess.
	Undecided bool
}

// Flag is a flag of the command, and its value if it takes one.
type Flag struct{ Name, Value string }

func (q *Questions) Error() string { return strings.Join(q.Causes, "\n") }

// ask adds a cause for which there is no guess.
func (q *Questions) ask(format string, args ...any) {
	q.Causes, q.Undecided = append(q.Causes, fmt.Sprintf(format, args...)), true
}

var (
	consentWords = regexp.MustCompile(`(?i)newsletter|marketing|consent|opt.?in|subscri(?:be|ption)`)
	refusalWords = regexp.MustCompile(`^(?:has)?no(?:e?mail|marketing|newsletter|contact)|opt(?:ed)?out|unsubscribed?|donot|suppress`)
	// bothWords undo a refusal's, as in "Opt in/out" and "Not unsubscribed".
	bothWords = regexp.MustCompile(`opt(?:ed)?in|not(?:opt|unsub)`)
)

func speaksOfRefusal(header string) bool {
	return refusalWords.MatchString(fold(header)) && !bothWords.MatchString(fold(header))
}

func consentFlag(refuses bool) string {
	if refuses {
		return "--purpose-unless"
	}
	return "--purpose-if"
}

// askAboutStrangers lists the unknown headers. It binds those for which it has a
// guess, so that what would be asked of their cells is asked in the same run.
func (b *binding) askAboutStrangers() {
	guesses, unguessed := b.guessColumns(), false
	var text strings.Builder
	fmt.Fprintf(&text, "%sthese headers are not columns of the mutator:\n", b.headerPlace())
	rows := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	for _, at := range b.strangers {
		var remarks []string
		header := b.headers[at]
		if b.isForeignID(at) {
			remarks = append(remarks, "holds no UUID")
		}
		switch guess := guesses[at]; {
		case guess != nil:
			remarks = append(remarks, "perhaps "+guess.Name)
			if at == guess.from[0] {
				b.questions.Guesses = append(b.questions.Guesses, Flag{"map", typeable(strings.Join(b.headersAt(guess.from), "+")) + "=" + guess.Name})
			}
		case header == "":
			remarks = append(remarks, fmt.Sprintf("cell %d", at+1))
		case b.survey.of(at).filled == 0:
			remarks = append(remarks, "is empty")
		case (consentWords.MatchString(header) || speaksOfRefusal(header)) && !b.survey.of(at).hasOtherThanAnswers:
			remarks = append(remarks, fmt.Sprintf("perhaps a consent: %s %.80q", consentFlag(speaksOfRefusal(header)), typeable(header)+"=PURPOSE"))
		}
		unguessed = unguessed || guesses[at] == nil
		fmt.Fprintf(rows, "  %.64q\t%s\n", header, strings.Join(remarks, "; "))
	}
	rows.Flush()
	fmt.Fprintf(&text, "Its columns are %s.\nGive a header to one with --map HEADER=COLUMN. Leave one out with --ignore-column HEADER, or all others with --only-known-columns.",
		strings.Join(b.names.all(), ", "))
	if len(b.bound()) == 0 && b.common.spreadsheet {
		text.WriteString(" If that line is no header, name the cells with --headers A,B,C.")
	}
	b.questions.Causes = slices.Insert(b.questions.Causes, 0, trailingSpace.ReplaceAllString(text.String(), "\n"))
	if unguessed && !b.options.OnlyKnown && len(b.bound()) > 0 {
		b.questions.Guesses = append(b.questions.Guesses, Flag{Name: "only-known-columns"})
	}
}

var trailingSpace = regexp.MustCompile(` +\n`)

// typeable spells a header so that it can be pasted into a shell, and still folds to the same.
func typeable(header string) string {
	return strings.Join(strings.FieldsFunc(header, func(c rune) bool { return unicode.IsSpace(c) || !unicode.IsGraphic(c) }), " ")
}

// guessColumns gives each free column the stranger that is most like it, and returns them by header.
func (b *binding) guessColumns() map[int]*field {
	type pair struct{ at, column, remoteness int }
	var pairs []pair
	for _, at := range b.strangers {
		for i, column := range b.options.Columns {
			if far := remoteness(b.headers[at], column); far < unlike && b.couldFill(at, column) && len(b.placesOf(b.headers[at])) == 1 {
				pairs = append(pairs, pair{at, i, far})
			}
		}
	}
	slices.SortStableFunc(pairs, func(x, y pair) int {
		return cmp.Or(cmp.Compare(x.remoteness, y.remoteness), cmp.Compare(b.survey.of(y.at).filled, b.survey.of(x.at).filled))
	})
	guesses := map[int]*field{}
	guess := func(column int, from ...int) {
		if b.fields[column] == nil && !slices.ContainsFunc(from, func(at int) bool { return guesses[at] != nil }) {
			b.fields[column] = &field{Column: b.options.Columns[column], from: from, joined: len(from) > 1}
			for _, at := range from {
				guesses[at] = b.fields[column]
			}
		}
	}
	for _, p := range pairs {
		guess(p.column, p.at)
	}
	means := func(meaning string) int {
		return slices.IndexFunc(b.strangers, func(at int) bool { return meaningOf(b.headers[at]) == meaning })
	}
	whole := slices.IndexFunc(b.options.Columns, func(c Column) bool { return meaningOf(c.Name) == "name" })
	if first, last := means("firstname"), means("lastname"); min(whole, first, last) >= 0 {
		guess(whole, b.strangers[first], b.strangers[last])
	}
	return guesses
}

// couldFill rules out a guess that the cells show to be wrong.
func (b *binding) couldFill(at int, column Column) bool {
	seen := b.survey.of(at)
	switch {
	case seen.filled == 0:
		return b.survey.rows == 0
	case column.Type == nil || column.IsArray:
		return true
	case meaningOf(column.Name) == "email" && seen.hasEmail:
		return true
	}
	takes := func(order DateOrder) bool {
		cell, err := style{valueType: column.Type, dateOrder: order}.respell(seen.first)
		if err == nil && cell != "" {
			_, err = column.Type.Parse(cell)
		}
		return err == nil
	}
	return (takes(DayFirst) || takes(MonthFirst)) && meaningOf(column.Name) != "email" && !seen.hasNested
}
