package table

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"
)

var (
	errAfterQuote = errors.New(`text follows a closing quote; write a quote inside quotes as ""`)
	errTotal      = errors.New("looks like a row of totals, and not a user")
	errMerged     = errors.New("a quoted cell runs on into what looks like another row; remove the stray quotes")
	errOpenQuote  = errors.New("a quote opens here, and is not closed where a cell ends")
)

// delimited is CSV and its kin.
type delimited struct {
	delimiter  byte
	headerLine int
	header     []string
	// width counts the header's cells, up to the last that has a name.
	width   int
	columns []Column
	// targets gives, for each cell of the header, an index into columns, or unknown or ignored.
	targets    []int
	keyIsFirst bool
}

func (d *delimited) next(text *lines) (Row, error) {
	for {
		line, err := text.next()
		if err != nil {
			return Row{}, err
		}
		row := Row{Line: text.number}
		if row.Line <= d.headerLine {
			continue
		}
		cells, err := split(line, d.delimiter, text.next)
		switch {
		case errors.Is(err, errAfterQuote):
			row.Problem = err
		case errors.Is(err, errOpenQuote): // Where the next row starts is unknown.
			return row, fmt.Errorf("line %d: %w", row.Line, err)
		case err != nil:
			return row, err
		case !slices.ContainsFunc(cells, func(cell string) bool { return cell != "" }):
			continue
		case d.width > 1 && slices.Equal(cells, d.header): // Files were joined.
			continue
		case isTotal(cells):
			row.Problem = errTotal
		case text.number > row.Line && d.swallowsRow(cells):
			row.Problem = fmt.Errorf("%w, on lines %d and %d", errMerged, row.Line, text.number)
		default:
			row.Cells, row.Problem = d.arrange(cells)
			row.sparse = countFilled(cells) == 1
			row.footerLike = row.sparse && cells[0] != "" && !d.keyIsFirst && !identifies(cells[0])
		}
		return row, nil
	}
}

func countFilled(cells []string) (filled int) {
	for _, cell := range cells {
		if cell != "" {
			filled++
		}
	}
	return filled
}

// swallowsRow looks for a cell whose first line would end this row, and whose
// last would start another, were its quotes not there.
func (d *delimited) swallowsRow(cells []string) bool {
	for i, cell := range cells {
		first, _, multiline := strings.Cut(cell, "\n")
		// JSON and escaped quotes show that the quoting was meant.
		if !multiline || d.width < 2 || strings.Contains(cell, `"`) || cell[0] == '[' {
			continue
		}
		last := cell[strings.LastIndexByte(cell, '\n')+1:]
		if i+d.countDelimiters(first) >= d.width-1 && d.countDelimiters(last) == i {
			return true
		}
	}
	return false
}

// countDelimiters leaves out the punctuation of prose, as in "Springfield, IL".
func (d *delimited) countDelimiters(text string) int {
	delimiter := string(rune(d.delimiter))
	if d.delimiter == '\t' {
		return strings.Count(text, delimiter)
	}
	return strings.Count(text, delimiter) - strings.Count(text, delimiter+" ")
}

// isTotal knows a spreadsheet's last row by its label, followed by gaps and numbers alone.
func isTotal(cells []string) bool {
	switch strings.ToLower(strings.TrimSuffix(cells[0], ":")) {
	case "total", "totals", "subtotal", "grand total", "sum", "summe", "gesamt":
		return slices.Contains(cells, "") && !strings.ContainsFunc(strings.Join(cells[1:], ""), unicode.IsLetter)
	}
	return false
}

func (d *delimited) arrange(cells []string) ([]string, error) {
	if len(cells) < d.width {
		return nil, fmt.Errorf("has only %d of the header's %d cells", len(cells), d.width)
	}
	arranged := make([]string, len(d.columns))
	for i, cell := range cells {
		target := unknown
		if i < len(d.targets) {
			target = d.targets[i]
		}
		if target >= 0 {
			arranged[target] = cell
		} else if target == unknown && cell != "" {
			return nil, fmt.Errorf("cell %d has no header; a value that holds %q needs quotes", i+1, d.delimiter)
		}
	}
	return arranged, nil
}

// split cuts a row into trimmed cells, and asks for more lines while a quote is
// open. Unlike encoding/csv it allows padding around quotes, and bounds a row.
func split(line string, delimiter byte, more func() (string, error)) ([]string, error) {
	separator := string(rune(delimiter))
	cells := make([]string, 0, strings.Count(line, separator)+1)
	for found := true; found; {
		cell, rest, cut := strings.Cut(line, separator)
		if cell = trim(cell); strings.HasPrefix(cell, `"`) {
			_, opened, _ := strings.Cut(line, `"`)
			quoted, after, err := unquote(opened, more)
			if err != nil {
				return nil, err
			}
			var padding string
			if padding, rest, cut = strings.Cut(after, separator); trim(padding) == "" {
				cell = trim(quoted)
			} else if strings.Contains(quoted, "\n") {
				return nil, errOpenQuote
			} else {
				return nil, errAfterQuote
			}
		}
		cells, line, found = append(cells, cell), rest, cut
	}
	return cells, nil
}

// unquote reads from after an opening quote to the closing one, and returns the rest of that line.
func unquote(line string, more func() (string, error)) (cell, rest string, err error) {
	var text strings.Builder
	for text.Len() <= maxRowBytes {
		before, after, found := strings.Cut(line, `"`)
		text.WriteString(before)
		switch {
		case !found:
			if line, err = more(); errors.Is(err, io.EOF) {
				return "", "", errOpenQuote
			} else if err != nil {
				return "", "", err
			}
			text.WriteByte('\n')
		case strings.HasPrefix(after, `"`):
			text.WriteByte('"')
			line = after[1:]
		default:
			return text.String(), after, nil
		}
	}
	return "", "", errOpenQuote
}
