package table

import (
	"errors"
	"fmt"
	"io"
	"iter"

	"github.com/sluice-vault/sluice/internal/data/datatype"
	"github.com/sluice-vault/sluice/internal/text/textfile"
)

// Column is a column that a file may have.
type Column struct {
	Name string
	// Type is nil if the cells hold JSON.
	Type *datatype.Type
}

// Options say what to look for in a file.
type Options struct {
	Columns []Column
	// Ignore lists the headers that are not columns, and are to be passed over.
	Ignore []string
	// DateOrder, if it is empty, is worked out for each column.
	DateOrder DateOrder
	// Charset, if it is zero, is worked out.
	Charset textfile.Charset
	// Key names the column that identifies a row, if one does.
	Key string
}

// Row is one record of a file.
type Row struct {
	// Line is where the row starts, from 1.
	Line int
	// Cells has one for each of the table's columns.
	Cells []string
	// Problem is set, in place of Cells, if the row cannot be read.
	Problem error

	// sparse is set if a delimited row has one cell filled, and footerLike if that could be a note.
	sparse, footerLike bool
}

// Table is a file that can be read as often as is needed, by one reader at a time.
type Table struct {
	// Columns are those of the options that the file can have: for JSON Lines, all.
	Columns []Column

	source  io.ReadSeeker
	charset textfile.Charset
	// latest is the last pass over the file.
	latest *lines
	format format
	// styles has one for each column.
	styles []style
}

// format splits a file into rows of trimmed cells. It fails only if the rest cannot be read.
type format interface {
	// next returns io.EOF after the last row.
	next(*lines) (Row, error)
}

// Open finds a file's format and columns, and the order of its dates.
func Open(source io.ReadSeeker, options Options) (*Table, error) {
	t := &Table{source: source, charset: options.Charset}
	text, err := t.rewind()
	if err != nil {
		return nil, err
	}
	top, err := text.top()
	if err != nil {
		return nil, err
	}
	common := style{dateOrder: options.DateOrder, orderGiven: options.DateOrder != ""}
	if isJSON, err := startsAsJSON(top); err != nil {
		return nil, err
	} else if isJSON {
		t.format, t.Columns, common.commaGroups = &jsonLines{names: newNames(options)}, options.Columns, true
	} else {
		found, err := findHeader(top, newNames(options))
		if err != nil {
			return nil, err
		}
		if key, named := Find(found.columns, options.Key); named {
			found.keyIsFirst = found.targets[0] == key
		}
		t.format, t.Columns = found, found.columns
		common.spreadsheet, common.commaGroups = true, found.delimiter == ','
	}
	for _, column := range t.Columns {
		common.valueType = column.Type
		t.styles = append(t.styles, common)
	}
	if options.DateOrder == "" {
		err = t.inferDateOrders()
	}
	return t, err
}

func (t *Table) rewind() (*lines, error) {
	if _, err := t.source.Seek(0, io.SeekStart); err != nil {
		return nil, fmt.Errorf("it is read more than once, so it cannot be a pipe: %w", err)
	}
	t.latest = newLines(t.source, t.charset)
	return t.latest, nil
}

// GuessedEncoding reports, once the rows are read, whether they were taken for Windows-1252.
func (t *Table) GuessedEncoding() bool { return t.latest.reader.Guessed() }

// Rows reads the file from its start. An error ends it.
func (t *Table) Rows() iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		for row, err := range withFooterFlagged(t.rowsAsSpelled()) {
			if !yield(t.respell(row), err) {
				return
			}
		}
	}
}

func (t *Table) rowsAsSpelled() iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		text, err := t.rewind()
		for err == nil {
			var row Row
			if row, err = t.format.next(text); err == nil && !yield(row, nil) {
				return
			}
		}
		if !errors.Is(err, io.EOF) {
			yield(Row{}, err)
		}
	}
}

func (t *Table) respell(row Row) Row {
	for i, cell := range row.Cells {
		var err error
		if row.Cells[i], err = t.styles[i].respell(cell); err != nil {
			return Row{Line: row.Line, Problem: fmt.Errorf("%s: %w", t.Columns[i].Name, err)}
		}
	}
	return row
}
