package table

import (
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/sluice-vault/sluice/cmd/sluice/internal/workbook"
	"github.com/sluice-vault/sluice/internal/text/spelling"
)

// sheet is the rows of a workbook's sheet from its header on.
type sheet struct {
	header header
	below  []workbook.Row
}

func (o *opening) findSheet(book *workbook.Book) error {
	chosen, top, err := o.chooseSheet(book)
	if err != nil {
		return err
	}
	s := new(sheet)
	if s.header, err = o.chooseHeader(top); err != nil {
		return err
	}
	for row, err := range book.Rows(chosen) {
		if err != nil {
			return err
		} else if row.Number > s.header.lastLine {
			s.below = append(s.below, row)
		}
		if width := widthOf(row); width > len(s.header.cells) { // So that a column with no header can be left out.
			s.header.cells = append(s.header.cells, make([]string, width-len(s.header.cells))...)
		}
	}
	if len(s.header.cells) > maxHeaders {
		return errManyHeaders
	}
	o.table.format = o.newGrid(s.header, s.rows)
	o.common = style{spreadsheet: true, commaGroups: true}
	return nil
}

// chooseSheet takes the sheet that was named, or else the only one that could hold users.
func (o *opening) chooseSheet(book *workbook.Book) (chosen workbook.Sheet, top []header, err error) {
	var all, filled, likely []string
	for _, tab := range book.Sheets {
		all = append(all, tab.Name)
		if named := o.options.Sheet; named != "" && !strings.EqualFold(trim(named), trim(tab.Name)) || named == "" && tab.Hidden {
			continue
		}
		candidates, err := candidatesOn(book, tab)
		if err != nil {
			return chosen, nil, err
		} else if len(candidates) == 0 {
			continue
		}
		filled = append(filled, tab.Name)
		if slices.ContainsFunc(candidates, func(h header) bool { return h.holdsValues() || o.names.score(h.cells) > 0 }) {
			likely, chosen, top = append(likely, tab.Name), tab, candidates
		} else if likely == nil {
			chosen, top = tab, candidates
		}
	}
	switch named := o.options.Sheet; {
	case filled == nil && named != "":
		err = fmt.Errorf("--sheet: the workbook has no sheet %.64q with cells in it; its sheets are %s%s", named, listed(all), spelling.Hint(named, all))
	case filled == nil:
		err = errors.New("the workbook has no visible sheet with cells in it")
	case len(filled) > 1 && len(likely) != 1:
		err = fmt.Errorf("the workbook has the sheets %s; name one with --sheet", listed(filled))
	case len(filled) > 1:
		o.notice("Of the sheets %s, only %q names a column, so it is read. For another, pass --sheet.", listed(filled), chosen.Name)
	}
	return chosen, top, err
}

func candidatesOn(book *workbook.Book, tab workbook.Sheet) (candidates []header, err error) {
	for row, err := range book.Rows(tab) {
		if err != nil || len(candidates) == topLines {
			return candidates, err
		}
		candidates = append(candidates, header{line: row.Number, lastLine: row.Number, cells: spread(row, widthOf(row))})
	}
	return candidates, nil
}

func widthOf(row workbook.Row) int { return row.Cells[len(row.Cells)-1].Column + 1 }

func spread(row workbook.Row, width int) []string {
	cells := make([]string, width)
	for _, cell := range row.Cells {
		cells[cell.Column] = trim(cell.Text)
	}
	return cells
}

func (s *sheet) rows() iter.Seq2[record, error] {
	return func(yield func(record, error) bool) {
		previous := s.header.lastLine
		for _, row := range s.below {
			if row.Number > previous+1 && !yield(record{line: row.Number - 1}, nil) {
				return
			}
			if previous = row.Number; !yield(record{line: row.Number, cells: spread(row, len(s.header.cells))}, nil) {
				return
			}
		}
	}
}
