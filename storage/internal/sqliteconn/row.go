package sqliteconn

import (
	"bytes"
	"database/sql"
	"fmt"
	"reflect"
	"unsafe"

	"modernc.org/libc"
	sqlite3 "modernc.org/sqlite/lib"
)

const handleBytes = int(unsafe.Sizeof(uintptr(0)))

// handleAt reads memory that SQLite's allocator owns.
func handleAt(address uintptr) uintptr { return *(*uintptr)(unsafe.Add(nil, address)) }

// Row is where a query has got to.
type Row struct {
	tls       *libc.TLS
	statement uintptr
}

// Scan reads the row as [sql.Rows.Scan] would, but turns no text into a number, nor the
// other way. A [sql.RawBytes] is SQLite's own memory, and lasts until the next row.
func (r *Row) Scan(into ...any) error {
	if columns := int(sqlite3.Xsqlite3_data_count(r.tls, r.statement)); columns != len(into) {
		return fmt.Errorf("the row has %d columns, and not %d", columns, len(into))
	}
	for i, target := range into {
		if err := r.cell(int32(i)).assignTo(target); err != nil {
			return fmt.Errorf("column %d: %w", i+1, err)
		}
	}
	return nil
}

// cell is one value. Its kind is such as SQLITE_TEXT.
type cell struct {
	kind    int32
	integer int64
	bytes   []byte
}

func (r *Row) cell(column int32) cell {
	value := sqlite3.Xsqlite3_column_value(r.tls, r.statement, column)
	c := cell{kind: sqlite3.Xsqlite3_value_type(r.tls, value)}
	switch c.kind {
	case sqlite3.SQLITE_INTEGER:
		c.integer = sqlite3.Xsqlite3_value_int64(r.tls, value)
	case sqlite3.SQLITE_TEXT, sqlite3.SQLITE_BLOB:
		if address := sqlite3.Xsqlite3_value_blob(r.tls, value); address != 0 {
			c.bytes = libc.GoBytes(address, int(sqlite3.Xsqlite3_value_bytes(r.tls, value)))
		}
	}
	return c
}

func (c cell) assignTo(target any) error {
	switch target := target.(type) {
	case *sql.RawBytes:
		*target = c.bytes
	case *[]byte:
		*target = bytes.Clone(c.bytes)
	case *any:
		*target = c.value()
	case sql.Scanner:
		return target.Scan(c.value())
	default:
		return c.assignByKind(reflect.ValueOf(target).Elem())
	}
	return nil
}

func (c cell) value() any {
	switch c.kind {
	case sqlite3.SQLITE_INTEGER:
		return c.integer
	case sqlite3.SQLITE_TEXT:
		return string(c.bytes)
	case sqlite3.SQLITE_BLOB:
		return bytes.Clone(c.bytes)
	default:
		return nil
	}
}

func (c cell) assignByKind(target reflect.Value) error {
	switch integer := c.kind == sqlite3.SQLITE_INTEGER; {
	case integer && target.CanInt() && !target.OverflowInt(c.integer):
		target.SetInt(c.integer)
	case integer && target.CanUint() && c.integer >= 0 && !target.OverflowUint(uint64(c.integer)):
		target.SetUint(uint64(c.integer))
	case integer && target.Kind() == reflect.Bool:
		target.SetBool(c.integer != 0)
	case c.kind == sqlite3.SQLITE_TEXT && target.Kind() == reflect.String:
		target.SetString(string(c.bytes))
	default:
		return fmt.Errorf("its value does not fit a %s", target.Type())
	}
	return nil
}
