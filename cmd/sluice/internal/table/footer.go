package table

import (
	"errors"
	"iter"

	"github.com/sluice-vault/sluice/internal/data/datatype"
)

var errFooter = errors.New("looks like a footer, and not a user: it is the last row, and the only one with just its first cell filled")

// identifies reports whether a cell is enough to stand for a user.
func identifies(cell string) bool {
	_, notID := datatype.Native("uuid").Parse(cell)
	_, notEmail := datatype.Native("email").Parse(cell)
	return notID == nil || notEmail == nil
}

// withFooterFlagged holds back a row that could be a footer, to see whether it is the last.
func withFooterFlagged(rows iter.Seq2[Row, error]) iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		var held Row
		first, allFuller := true, true
		for row, err := range rows {
			if held.footerLike && !yield(held, nil) {
				return
			}
			if held = (Row{}); row.footerLike && !first && allFuller {
				held = row
			} else if !yield(row, err) {
				return
			}
			first, allFuller = false, allFuller && !row.sparse
		}
		if held.footerLike {
			yield(Row{Line: held.Line, Problem: errFooter}, nil)
		}
	}
}
