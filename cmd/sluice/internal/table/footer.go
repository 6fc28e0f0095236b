package table

import (
	"errors"
	"iter"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/sluice-vault/sluice/internal/data/datatype"
)

// maxFooterRows bounds what is held back. A longer run is taken for users.
const maxFooterRows = 25

var (
	errFooter     = errors.New("looks like a footer, and not a user: it comes after the last full row; if it is one, pass --no-footer")
	mentionsEmail = regexp.MustCompile(`\w@[\w-]+\.\w`)
	byline        = regexp.MustCompile(`(?i)^(?:generated|exported|printed|created|prepared|run|filtered) (?:by|on|at)$`)
	// note is text that no name would be.
	note = regexp.MustCompile(`(?i): |:$|©|\(c\)| - |\b(?:reports?|confidential|copyright|generated|exported|printed|page \d|records|rows|totals?)\b`)
)

// isLabel is true of a first cell that says what the next one is.
func isLabel(cell string) bool { return strings.HasSuffix(cell, ":") || byline.MatchString(cell) }

func isUUID(cell string) bool {
	if len(cell) < 32 {
		return false
	}
	_, err := datatype.Native("uuid").Parse(cell)
	return err == nil
}

func isEmail(cell string) bool {
	if !strings.Contains(cell, "@") {
		return false
	}
	_, err := datatype.Native("email").Parse(cell)
	return err == nil
}

// identifies reports whether a cell is enough to stand for a user.
func identifies(cell string) bool { return isEmail(cell) || isUUID(cell) }

// footerWatch holds back the rows that could be a footer, to see whether the file ends with them.
type footerWatch struct {
	keyIsFirst bool
	held       []record
	// last is the row before those held, and the rest is true of some row up to it.
	last                   record
	anySparse, anyAfterGap bool
}

func withFooterFlagged(keyIsFirst bool, records iter.Seq2[record, error]) iter.Seq2[record, error] {
	return func(yield func(record, error) bool) {
		w := footerWatch{keyIsFirst: keyIsFirst}
		for r, err := range records {
			if w.held = append(w.held, r); err == nil && w.couldBeFooter(r) && len(w.held) <= maxFooterRows {
				continue
			}
			for _, earlier := range w.held[:len(w.held)-1] {
				if !yield(w.pass(earlier), nil) {
					return
				}
			}
			if w.held = w.held[:0]; !yield(w.pass(r), err) {
				return
			}
		}
		start := w.footerStart()
		for i, r := range w.held {
			if i >= start && r.problem == nil {
				r.problem = errFooter
			}
			if !yield(r, nil) {
				return
			}
		}
	}
}

func (w *footerWatch) pass(r record) record {
	if r.problem == nil {
		w.anySparse = w.anySparse || countFilled(r.cells) == 1
		w.anyAfterGap = w.anyAfterGap || r.afterGap && w.last.line > 0
		w.last = r
	}
	return r
}

// couldBeFooter is true of one cell alone, or of a label and its value, below some user.
func (w *footerWatch) couldBeFooter(r record) bool {
	switch {
	case w.last.line == 0:
		return false
	case r.problem != nil:
		return true
	case countFilled(r.cells) == 1:
		return !slices.ContainsFunc(r.cells, identifies)
	default:
		return isLabel(r.cells[0]) || len(r.cells) > 2 && countFilled(r.cells[2:]) == 0 && note.MatchString(r.cells[0]) && !identifies(r.cells[0])
	}
}

// footerStart finds the first of the rows held that is set apart from the users above.
func (w *footerWatch) footerStart() int {
	if len(w.held) == 0 {
		return 0
	}
	// Emails or ids lead the users' rows, and none leads these.
	oddlyLed := identifies(w.last.cells[0])
	isNote := func(r record) bool {
		return slices.ContainsFunc(r.cells, note.MatchString) || len(r.cells) > 0 && isLabel(r.cells[0])
	}
	for i, r := range w.held {
		led := len(r.cells) > 0 && r.cells[0] != ""
		isSum := !led && !strings.ContainsFunc(strings.Join(r.cells, ""), unicode.IsLetter) && slices.ContainsFunc(w.last.cells, identifies)
		alone := len(w.held) == 1 && !w.anySparse && (led && !w.keyIsFirst || isSum)
		if alone || led && oddlyLed || r.afterGap && !w.anyAfterGap && countFilled(w.last.cells) > 1 || isNote(r) {
			return i
		}
	}
	return len(w.held)
}
