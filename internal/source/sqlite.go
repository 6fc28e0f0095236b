package source

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	sqlite3 "modernc.org/sqlite/lib"

	"github.com/sluice-vault/sluice/internal/data/datatype"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/source/sqlitefile"
)

const lockedFilePause = 5 * time.Millisecond

func openSQLite(path string) (Source, error) {
	if path == "" || path == ":memory:" || strings.ContainsRune(path, 0) {
		return nil, errors.New("sqlite: must be followed by the path of a file")
	}
	path, err := filepath.Abs(path) // SQLite then cannot take it for a URI with options.
	if err != nil {
		return nil, errors.New("its path is relative, and the working folder is unknown")
	}
	return newPool(SQLite, defaultPoolSize, func(context.Context) (connection, error) { return &sqliteConnection{path: path}, nil })
}

// sqliteConnection opens its file when it is first used.
type sqliteConnection struct {
	path string
	file *sqlitefile.File
	// opened is the file as it was then.
	opened fs.FileInfo
}

func (c *sqliteConnection) reusable() bool { return true }

func (c *sqliteConnection) close() {
	if c.file != nil {
		c.file.Close()
		c.file = nil
	}
}

// follow opens the file again if it has changed. SQLite itself would go on reading one that was replaced.
func (c *sqliteConnection) follow() error {
	now, err := os.Stat(c.path)
	if err == nil && c.file != nil && os.SameFile(now, c.opened) && now.ModTime().Equal(c.opened.ModTime()) {
		return nil
	}
	c.close()
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return fault.Unavailable.New("its file does not exist")
	case err != nil || !now.Mode().IsRegular():
		return fault.Unavailable.New("its path is not that of a file that Sluice may read")
	}
	c.opened = now
	c.file, err = sqlitefile.Open(c.path, MaxBytes)
	return err
}

// within runs a call under the time limit, and again while a writer has the file locked.
func (c *sqliteConnection) within(ctx context.Context, call func() error) error {
	ctx, cancel := context.WithTimeout(ctx, timeLimit)
	defer cancel()
	if err := c.follow(); err != nil {
		return err
	}
	defer c.file.StopWhenDone(ctx)()
	for began := time.Now(); ; time.Sleep(lockedFilePause) {
		err := call()
		if sqliteCode(err) != sqlite3.SQLITE_BUSY || ctx.Err() != nil || time.Since(began) > waitLimit {
			return err
		}
	}
}

// loadSchema has SQLite look at the file, which merely preparing a statement does not.
func (c *sqliteConnection) loadSchema() error {
	statement, err := c.file.Prepare("SELECT count(*) FROM sqlite_schema")
	if err != nil {
		return err
	}
	defer statement.Close()
	_, err = statement.Step()
	return err
}

func (c *sqliteConnection) warnings(ctx context.Context) ([]string, error) {
	return nil, sqliteFault(c.within(ctx, c.loadSchema))
}

// prepare also returns which argument each of the statement's parameters takes.
func (c *sqliteConnection) prepare(sql string) (statement *sqlitefile.Statement, order []int, err error) {
	if statement, err = c.file.Prepare(sql); err != nil {
		return nil, nil, err
	}
	if order, err = argumentOrder(statement.Parameters()); err != nil {
		statement.Close()
	}
	return statement, order, err
}

// argumentOrder gives $2 the second argument. To SQLite that is only a name, which is numbered where it first appears.
func argumentOrder(names []string) ([]int, error) {
	order := make([]int, len(names))
	for i, name := range names {
		order[i] = i
		if number, err := strconv.Atoi(strings.TrimLeft(name, "$:@")); err == nil {
			order[i] = number - 1
		}
		if order[i] < 0 || order[i] >= len(names) || slices.Contains(order[:i], order[i]) {
			return nil, fault.Invalid.New("number the placeholders from 1 with no gap, and write them all in one way")
		}
	}
	return order, nil
}

func (c *sqliteConnection) describe(ctx context.Context, sql string, _ []*datatype.Type) (shape Shape, err error) {
	err = c.within(ctx, func() error {
		if err := c.loadSchema(); err != nil {
			return err
		}
		statement, order, err := c.prepare(sql)
		if err != nil {
			return err
		}
		defer statement.Close()
		shape.Parameters = len(order)
		shape.Columns, _ = statement.Columns()
		return nil
	})
	switch sqliteCode(err) {
	case sqlite3.SQLITE_ERROR, sqlite3.SQLITE_TOOBIG:
		return shape, fault.Invalid.New("%v", err)
	case sqlite3.SQLITE_AUTH:
		return shape, fault.Invalid.New("%s: %v", onlyReads, err)
	}
	return shape, sqliteFault(err)
}

func (c *sqliteConnection) read(ctx context.Context, sql string, arguments []Argument, limit int) (result Result, err error) {
	err = c.within(ctx, func() error {
		statement, order, err := c.prepare(sql)
		if sqliteCode(err) == sqlite3.SQLITE_ERROR { // It could be prepared when it was saved.
			return lostTable(sqliteCodeText(err))
		} else if err != nil {
			return err
		}
		defer statement.Close()
		if err := bindSQLite(statement, order, arguments); err != nil {
			return err
		}
		if result, err = readSQLite(statement, limit); sqliteCode(err) == sqlite3.SQLITE_ERROR && c.noLongerPrepares(sql) {
			return lostTable(sqliteCodeText(err))
		}
		return err
	})
	return result, sqliteFault(err)
}

// noLongerPrepares tells a changed schema from bad data. SQLite notices both while it runs, and has one code for them.
func (c *sqliteConnection) noLongerPrepares(sql string) bool {
	statement, err := c.file.Prepare(sql)
	if err == nil {
		statement.Close()
	}
	return err != nil
}

func bindSQLite(statement *sqlitefile.Statement, order []int, arguments []Argument) error {
	err := wrongArgumentCount(len(order), len(arguments))
	for i := 0; i < len(order) && err == nil; i++ {
		argument := arguments[order[i]]
		if kind := argument.Type.Kind; kind == datatype.Integer || kind == datatype.Boolean {
			number, _ := strconv.ParseInt(argument.plainText(), 10, 64) // It is canonical.
			err = statement.BindInteger(i, number)
		} else {
			err = statement.BindText(i, argument.plainText())
		}
	}
	return err
}

func readSQLite(statement *sqlitefile.Statement, limit int) (result Result, err error) {
	more, err := statement.Step()
	columns, declared := statement.Columns() // Only now, since the first step prepares again if the schema has changed.
	result.Columns = columns
	for more {
		row, size := make([]Value, len(columns)), result.Bytes
		for i := 0; i < len(row) && size <= MaxBytes; i++ {
			row[i] = sqliteValue(statement, i, declared[i])
			size += len(row[i].Text)
		}
		if size > MaxBytes {
			result.overflow()
			break
		}
		if result.add(row); len(result.Rows) == limit {
			break
		}
		more, err = statement.Step()
	}
	if sqliteCode(err) == sqlite3.SQLITE_TOOBIG {
		result.overflow()
		return result, nil
	}
	return result, err
}

// sqliteValue goes by what a cell holds, and then by its column's declared type, which SQLite does not enforce.
func sqliteValue(statement *sqlitefile.Statement, column int, declared string) Value {
	switch statement.Type(column) {
	case sqlite3.SQLITE_NULL:
		return Value{}
	case sqlite3.SQLITE_FLOAT:
		return floatValue(statement.Float(column), 64)
	case sqlite3.SQLITE_BLOB:
		return bytesValue(statement.Blob(column))
	case sqlite3.SQLITE_INTEGER:
		switch number := statement.Integer(column); {
		case (declared == "BOOLEAN" || declared == "BOOL") && (number == 0 || number == 1):
			return booleanValue(number == 1)
		case declared == "DECIMAL" || declared == "NUMERIC":
			return textValue(strconv.FormatInt(number, 10))
		default:
			return integerValue(number)
		}
	}
	text := statement.Text(column)
	switch declared {
	case "DATETIME", "TIMESTAMP", "TIMESTAMPTZ":
		return canonicalValue(timestampType, text)
	case "DATE":
		return canonicalValue(dateType, text)
	case "UUID":
		return canonicalValue(uuidType, text)
	case "JSON", "JSONB":
		return documentValue(text)
	}
	return textValue(text)
}

// sqliteCode returns 0 for an error that is not SQLite's.
func sqliteCode(err error) int {
	if failed, is := errors.AsType[*sqlitefile.Error](err); is {
		return failed.Code
	}
	return 0
}

func sqliteCodeText(err error) string { return fmt.Sprint("SQLite code ", sqliteCode(err)) }

func sqliteFault(err error) error {
	switch sqliteCode(err) {
	case 0:
		return err
	case sqlite3.SQLITE_INTERRUPT:
		return timedOut()
	case sqlite3.SQLITE_AUTH:
		return refusedWrite(sqliteCodeText(err))
	case sqlite3.SQLITE_ERROR, sqlite3.SQLITE_MISMATCH, sqlite3.SQLITE_TOOBIG:
		return failedOnData(sqliteCodeText(err))
	case sqlite3.SQLITE_BUSY:
		return fault.Unavailable.New("a writer keeps its file locked (%s)", sqliteCodeText(err))
	case sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CORRUPT:
		return fault.Unavailable.New("its file is damaged, or is not a SQLite database (%s)", sqliteCodeText(err))
	case sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY:
		return fault.Unavailable.New("its file, or the journal beside it, cannot be opened for reading alone (%s)", sqliteCodeText(err))
	}
	return cannotServe(sqliteCodeText(err))
}
