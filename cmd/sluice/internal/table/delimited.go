package table

import (
	"errors"
	"fmt"
	"io"
	"iter"
	"strings"
)

const delimiters = ",;\t|"

var (
	errAfterQuote = errors.New(`text follows a closing quote; write a quote inside quotes as ""`)
	errMerged     = errors.New("a quoted cell runs on into what looks like another row; remove the stray quotes")
	errOpenQuote  = errors.New("a quote opens here, and is not closed where a cell ends")
)

// delimited is CSV and its kin.
type delimited struct {
	source *source
	header header
	// escaped is set if backslashes do the work of quotes.
	escaped bool
}

func (o *opening) findDelimited() error {
	text, err := o.source.lines()
	if err != nil {
		return err
	}
	top, err := text.top()
	if err != nil {
		return err
	}
	d := &delimited{source: o.source}
	if d.header, err = o.chooseHeader(candidatesIn(top)); err != nil {
		return err
	}
	if d.escaped, err = o.isEscaped(d.header); err != nil {
		return err
	}
	o.table.format = o.newGrid(d.header, d.rows)
	o.common.spreadsheet, o.common.commaGroups = true, d.header.delimiter == ','
	return nil
}

// candidatesIn splits each line by each delimiter.
func candidatesIn(top []string) (candidates []header) {
	tried := delimiters
	for i, line := range top {
		if declared, found := declaredDelimiter(line); found && candidates == nil {
			tried = declared
			continue
		}
		for _, delimiter := range []byte(tried) {
			last := i
			cells, err := split(line, delimiter, func() (string, error) {
				if last++; last == len(top) {
					return "", io.EOF
				}
				return "\n" + top[last], nil
			})
			if err == nil && countFilled(cells) > 0 {
				candidates = append(candidates, header{line: i + 1, lastLine: last + 1, cells: cells, delimiter: delimiter})
			}
		}
	}
	return candidates
}

// declaredDelimiter reads the line "sep=;", which Excel understands.
func declaredDelimiter(line string) (string, bool) {
	rest, found := strings.CutPrefix(strings.ToLower(strings.Trim(line, `" `)), "sep=")
	if !found || rest == "" {
		return "", false
	}
	return rest[:1], true
}

// rows gives what follows the header, blank lines too.
func (d *delimited) rows() iter.Seq2[record, error] {
	return func(yield func(record, error) bool) {
		text, err := d.source.lines()
		for err == nil {
			var line string
			if line, err = text.next(); err != nil || text.number <= d.header.lastLine {
				continue
			}
			var r record
			if r, err = d.recordFrom(line, text); err == nil && !yield(r, nil) {
				return
			}
		}
		if !errors.Is(err, io.EOF) {
			yield(record{}, err)
		}
	}
}

func (d *delimited) recordFrom(line string, text *lines) (r record, err error) {
	if r.line = text.number; d.escaped {
		r.cells, err = splitEscaped(line, d.header.delimiter, text.more)
	} else {
		r.cells, err = split(line, d.header.delimiter, text.more)
	}
	switch {
	case errors.Is(err, errAfterQuote) && d.header.delimiter == '\t':
		r.problem, err = fmt.Errorf("%w, or pass --backslashes escapes for the text format of a database, which has no quoting", err), nil
	case errors.Is(err, errAfterQuote), errors.Is(err, errEscapedBytes):
		r.problem, err = err, nil
	case errors.Is(err, errOpenQuote), errors.Is(err, errOpenEscape): // Where the next row starts is unknown.
		err = fmt.Errorf("line %d: %w", r.line, err)
	case err == nil && !d.escaped && text.number > r.line && d.swallowsRow(r.cells):
		r.problem = fmt.Errorf("%w, on lines %d and %d", errMerged, r.line, text.number)
	}
	return r, err
}

// swallowsRow looks for a cell whose first line would end this row, and whose
// last would start another, were its quotes not there.
func (d *delimited) swallowsRow(cells []string) bool {
	width := d.header.width()
	for i, cell := range cells {
		firstEnd := strings.IndexAny(cell, "\r\n")
		// JSON and escaped quotes show that the quoting was meant.
		if firstEnd < 0 || width < 2 || strings.Contains(cell, `"`) || cell[0] == '[' {
			continue
		}
		last := cell[strings.LastIndexAny(cell, "\r\n")+1:]
		if i+d.countDelimiters(cell[:firstEnd]) >= width-1 && d.countDelimiters(last) == i {
			return true
		}
	}
	return false
}

// countDelimiters leaves out the punctuation of prose, as in "Springfield, IL".
func (d *delimited) countDelimiters(text string) int {
	delimiter := string(rune(d.header.delimiter))
	if delimiter == "\t" {
		return strings.Count(text, delimiter)
	}
	return strings.Count(text, delimiter) - strings.Count(text, delimiter+" ")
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
			} else if strings.ContainsAny(quoted, "\r\n") {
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
		case strings.HasPrefix(after, `"`):
			text.WriteByte('"')
			line = after[1:]
		default:
			return text.String(), after, nil
		}
	}
	return "", "", errOpenQuote
}
