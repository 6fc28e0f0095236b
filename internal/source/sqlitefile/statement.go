package sqlitefile

import (
	"strings"

	"modernc.org/libc"
	sqlite3 "modernc.org/sqlite/lib"
)

// transient has SQLite make its own copy of an argument.
const transient = ^uintptr(0)

// Statement is prepared, and only reads. Its parameters and columns are numbered from 0.
type Statement struct {
	file   *File
	tls    *libc.TLS
	handle uintptr
}

// Prepare fails with SQLITE_AUTH unless the text is one statement that reads and gives columns.
func (f *File) Prepare(sql string) (*Statement, error) {
	text, err := libc.CString(sql)
	if err != nil {
		return nil, errNoMemory
	}
	defer libc.Xfree(f.tls, text)
	s, tail, err := f.prepareFirst(text)
	if err != nil {
		return nil, err
	}
	var refusal string
	switch {
	case f.holdsStatement(tail):
		refusal = "this is more than one statement"
	case sqlite3.Xsqlite3_stmt_readonly(f.tls, s.handle) == 0:
		refusal = "this statement writes"
	case sqlite3.Xsqlite3_column_count(f.tls, s.handle) == 0:
		refusal = "this statement gives no columns"
	case sqlite3.Xsqlite3_stmt_isexplain(f.tls, s.handle) != 0:
		refusal = "this is an EXPLAIN"
	default:
		return s, nil
	}
	s.Close()
	return nil, &Error{sqlite3.SQLITE_AUTH, refusal}
}

// prepareFirst gives a statement with no handle if the text has only comments.
func (f *File) prepareFirst(text uintptr) (s *Statement, tail uintptr, err error) {
	code := sqlite3.Xsqlite3_prepare_v2(f.tls, f.db, text, -1, f.shared, f.shared+tailOffset)
	shared := at[sharedMemory](f.shared)
	return &Statement{f, f.tls, shared.handle}, shared.tail, f.failure(code)
}

func (f *File) holdsStatement(text uintptr) bool {
	if *at[byte](text) == 0 {
		return false
	}
	s, _, err := f.prepareFirst(text)
	if err != nil { // A statement that fails to prepare has nothing to close.
		return true
	}
	defer s.Close()
	return s.handle != 0
}

// Close ends the statement's read, wherever it has got to.
func (s *Statement) Close() { sqlite3.Xsqlite3_finalize(s.tls, s.handle) }

// Parameters returns their names, such as $1. That of a bare ? is empty.
func (s *Statement) Parameters() []string {
	names := make([]string, sqlite3.Xsqlite3_bind_parameter_count(s.tls, s.handle))
	for i := range names {
		names[i] = libc.GoString(sqlite3.Xsqlite3_bind_parameter_name(s.tls, s.handle, int32(i+1)))
	}
	return names
}

// Columns returns their names, and the first word of each declared type, in upper case.
func (s *Statement) Columns() (names, declared []string) {
	count := sqlite3.Xsqlite3_column_count(s.tls, s.handle)
	names, declared = make([]string, count), make([]string, count)
	for i := range count {
		names[i] = libc.GoString(sqlite3.Xsqlite3_column_name(s.tls, s.handle, i))
		word := libc.GoString(sqlite3.Xsqlite3_column_decltype(s.tls, s.handle, i))
		if end := strings.IndexAny(word, " ("); end >= 0 {
			word = word[:end]
		}
		declared[i] = strings.ToUpper(word)
	}
	return names, declared
}

// BindInteger fills a parameter.
func (s *Statement) BindInteger(parameter int, value int64) error {
	return s.file.failure(sqlite3.Xsqlite3_bind_int64(s.tls, s.handle, int32(parameter+1), value))
}

// BindText fills a parameter.
func (s *Statement) BindText(parameter int, value string) error {
	text, err := libc.CString(value)
	if err != nil {
		return errNoMemory
	}
	defer libc.Xfree(s.tls, text)
	return s.file.failure(sqlite3.Xsqlite3_bind_text(s.tls, s.handle, int32(parameter+1), text, int32(len(value)), transient))
}

// Step runs as far as the next row, and says whether there is one.
func (s *Statement) Step() (bool, error) {
	code := sqlite3.Xsqlite3_step(s.tls, s.handle)
	if code == sqlite3.SQLITE_ROW || code == sqlite3.SQLITE_DONE {
		return code == sqlite3.SQLITE_ROW, nil
	}
	return false, s.file.failure(code)
}

// Type returns what a cell holds, such as SQLITE_TEXT.
func (s *Statement) Type(column int) int32 {
	return sqlite3.Xsqlite3_column_type(s.tls, s.handle, int32(column))
}

// Integer reads a cell.
func (s *Statement) Integer(column int) int64 {
	return sqlite3.Xsqlite3_column_int64(s.tls, s.handle, int32(column))
}

// Float reads a cell.
func (s *Statement) Float(column int) float64 {
	return sqlite3.Xsqlite3_column_double(s.tls, s.handle, int32(column))
}

// Text reads a cell.
func (s *Statement) Text(column int) string {
	return string(s.view(column, sqlite3.Xsqlite3_column_text(s.tls, s.handle, int32(column))))
}

// Blob reads a cell. The bytes are SQLite's, and last until the next step.
func (s *Statement) Blob(column int) []byte {
	return s.view(column, sqlite3.Xsqlite3_column_blob(s.tls, s.handle, int32(column)))
}

func (s *Statement) view(column int, address uintptr) []byte {
	if address == 0 {
		return nil
	}
	return libc.GoBytes(address, int(sqlite3.Xsqlite3_column_bytes(s.tls, s.handle, int32(column))))
}
