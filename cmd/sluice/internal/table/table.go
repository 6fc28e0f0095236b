package table

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"iter"
	"strings"

	"github.com/sluice-vault/sluice/internal/data/datatype"
	"github.com/sluice-vault/sluice/internal/text/textfile"
)

// Column is a column that a file may have.
type Column struct {
	Name string
	// Type is that of each value. It is nil for a composite, whose cells hold JSON.
	Type    *datatype.Type
	IsArray bool
}

// Mapping says which column a header stands for. Headers joined by + fill the column together.
type Mapping struct{ Header, Column string }

// Condition is a header over cells that say yes or no to a purpose.
type Condition struct {
	Header, Purpose string
	// Refuses is set if a yes withholds consent, as under "Opted out".
	Refuses bool
}

// Options say what to look for in a file. What is left out is worked out.
type Options struct {
	Columns []Column
	Map     []Mapping
	// Ignore lists the headers that are not columns, and are to be passed over.
	Ignore []string
	// OnlyKnown passes over every header that names no column.
	OnlyKnown  bool
	Conditions []Condition
	// NoFooter says that the last rows are users, however they look.
	NoFooter bool
	// Key is the column, or its header, that identifies a row, if one does.
	Key string
	// Headers stand in for a header line that the file lacks.
	Headers []string
	// Sheet names a sheet of a workbook, or the key of a list in a JSON document.
	Sheet string
	// Nulls are the texts that mark a missing value. If "" is among them, no other is suspected.
	Nulls         []string
	Backslashes   Backslashes
	ListSeparator string
	DateOrder     DateOrder
	Charset       textfile.Charset
}

// Row is one user of a file.
type Row struct {
	// Line is where the row starts, from 1. No two rows have the same.
	Line int
	// Cells has one for each of the table's columns, and then "true", "false" or "" for each condition.
	Cells []string
	// Problem is set, in place of Cells, if the row cannot be read.
	Problem error
}

// Table is a file that can be read as often as is needed, by one reader at a time.
type Table struct {
	// Columns are those of the options that the file has, in its order.
	Columns []Column
	// Key is the name of the column that identifies a row, if one does.
	Key string
	// Notices tell how the file is read, where that was worked out and could be wrong.
	Notices []string
	// GuessedEncoding is set if the file is not Unicode, and was taken for Windows-1252.
	GuessedEncoding bool

	format format
	// fields make a row's cells.
	fields []*field
	// nameless are the headerless cells of a record, which must be empty.
	nameless []int
}

// format splits a file into records.
type format interface {
	// records reads from the start. It fails only if the rest cannot be read.
	records() iter.Seq2[record, error]
	// headers are those of the records so far: JSON names them as it goes.
	headers() []string
}

// record is a row as the file has it.
type record struct {
	line int
	// cells are trimmed, and in the order of the headers. Empty ones at the end may be left out.
	cells []string
	// bare marks the cells that are JSON other than a string.
	bare     []bool
	problem  error
	afterGap bool
}

func (r record) cell(at int) (text string, bare bool) {
	if at >= len(r.cells) {
		return "", false
	}
	return r.cells[at], at < len(r.bare) && r.bare[at]
}

// Open reads a file once, to find its format, its columns and how they are written.
func Open(file io.ReadSeeker, options Options) (*Table, error) {
	names, err := newNames(options)
	if err != nil {
		return nil, err
	}
	source, err := openSource(file, options.Charset)
	if err != nil {
		return nil, err
	}
	o := &opening{options: options, names: names, source: source, table: new(Table)}
	if err := o.findFormat(); err != nil {
		return nil, err
	}
	if o.survey, err = surveyOf(o.table.format, options); err != nil {
		return nil, err
	}
	if err := o.bind(); err != nil {
		return nil, err
	}
	if o.settleStyles(); len(o.questions.Causes) > 0 {
		return nil, &o.questions
	}
	o.table.GuessedEncoding = source.guessedEncoding()
	return o.table, nil
}

// opening is a table while it is worked out.
type opening struct {
	options Options
	names   *names
	source  *source
	table   *Table
	// common is what the format says of every column.
	common    style
	survey    *survey
	questions Questions
}

func (o *opening) notice(format string, args ...any) {
	o.table.Notices = append(o.table.Notices, fmt.Sprintf(format, args...))
}

func (o *opening) findFormat() error {
	if book, err := o.source.workbook(); err != nil {
		return err
	} else if book != nil {
		return o.findSheet(book)
	}
	err := o.findText()
	if g, isGrid := o.table.format.(*grid); o.table.format == nil || isGrid && o.names.score(g.header.cells) == 0 {
		return cmp.Or(otherBinary(o.source.start), err)
	}
	return err
}

func (o *opening) findText() error {
	first, err := o.source.firstContent()
	switch {
	case err != nil:
		return err
	case startsAsJSON(first):
		return o.findJSON(first)
	case o.options.Sheet != "":
		return errors.New("--sheet is for a workbook or a JSON document, and this file is neither")
	}
	if err := otherText(first); err != nil {
		return err
	}
	return o.findDelimited()
}

// Rows reads the file from its start. An error ends it.
func (t *Table) Rows() iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		for r, err := range t.format.records() {
			row := Row{Line: r.line, Problem: r.problem}
			if err == nil && row.Problem == nil {
				row.Cells, row.Problem = t.cellsOf(r)
			}
			if !yield(row, err) {
				return
			}
		}
	}
}

func (t *Table) cellsOf(r record) (cells []string, err error) {
	for _, at := range t.nameless {
		if text, _ := r.cell(at); text != "" {
			return nil, errNoHeaderOver(at)
		}
	}
	cells = make([]string, len(t.fields))
	for i, f := range t.fields {
		if cells[i], err = f.cellOf(r); err != nil {
			return nil, fmt.Errorf("%s: %w", f.Name, err)
		}
	}
	return cells, nil
}

// field makes one cell of each row.
type field struct {
	Column
	// from are the cells of a record that it takes. Unless they are joined, only one may have a value.
	from   []int
	joined bool
	style  style
}

func (f *field) cellOf(r record) (string, error) {
	var cell string
	for _, at := range f.from {
		part, err := f.style.read(r.cell(at))
		switch {
		case err != nil:
			return "", err
		case part != "" && cell != "" && !f.joined:
			return "", errors.New("is given twice")
		case cell != "":
			part = cell + " " + part
		}
		cell = strings.TrimSpace(part)
	}
	return f.style.respell(cell)
}
