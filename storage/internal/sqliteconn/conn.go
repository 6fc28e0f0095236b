// Package sqliteconn runs statements on a SQLite database, and prepares each once.
//
// It calls SQLite directly. The database/sql driver allocates for every argument
// and cell, under a lock that all connections share. Every use of unsafe is in row.go.
package sqliteconn

import (
	"errors"
	"fmt"

	"modernc.org/libc"
	_ "modernc.org/sqlite" // It prepares the library for some platforms.
	sqlite3 "modernc.org/sqlite/lib"
)

var (
	errNoMemory = errors.New("out of memory")
	errNested   = errors.New("a statement was run while the rows of another were being read")
)

// Conn is one connection. It is not safe for concurrent use.
type Conn struct {
	tls      *libc.TLS
	db       uintptr
	prepared map[string]uintptr
	// row has the statement that is running, if any.
	row Row
	// values is for converting that statement's arguments, and room holds their texts and blobs.
	values []any
	room   buffer
}

// Open opens a database that exists, and sets pragmas such as "foreign_keys(ON)".
func Open(path string, pragmas []string) (*Conn, error) {
	c := &Conn{tls: libc.NewTLS(), prepared: map[string]uintptr{}}
	c.row.tls = c.tls
	var err error
	c.db, err = c.makeHandle(path, func(path, handle uintptr) int32 {
		return sqlite3.Xsqlite3_open_v2(c.tls, path, handle, sqlite3.SQLITE_OPEN_READWRITE|sqlite3.SQLITE_OPEN_NOMUTEX|sqlite3.SQLITE_OPEN_EXRESCODE, 0)
	})
	if err == nil {
		err = c.keepPlans()
	}
	for i := 0; err == nil && i < len(pragmas); i++ {
		_, err = c.Exec("PRAGMA "+pragmas[i], nil)
	}
	if err != nil {
		return nil, errors.Join(err, c.Close())
	}
	return c, nil
}

// keepPlans stops SQLite from planning by a statement's arguments, for which it would prepare it again at every run.
func (c *Conn) keepPlans() error {
	arguments := libc.NewVaList(int32(1), uintptr(0))
	defer libc.Xfree(c.tls, arguments)
	return c.failure(sqlite3.Xsqlite3_db_config(c.tls, c.db, sqlite3.SQLITE_DBCONFIG_ENABLE_QPSG, arguments))
}

// makeHandle calls a function that takes a text, and the address to put a handle at.
func (c *Conn) makeHandle(text string, call func(text, handle uintptr) int32) (uintptr, error) {
	terminated, err := libc.CString(text)
	if err != nil {
		return 0, errNoMemory
	}
	defer libc.Xfree(c.tls, terminated)
	handle := c.tls.Alloc(handleBytes)
	defer c.tls.Free(handleBytes)
	err = c.failure(call(terminated, handle))
	return handleAt(handle), err
}

func (c *Conn) failure(code int32) error {
	if code == sqlite3.SQLITE_OK || code == sqlite3.SQLITE_DONE {
		return nil
	}
	message := sqlite3.Xsqlite3_errstr(c.tls, code)
	if c.db != 0 {
		message = sqlite3.Xsqlite3_errmsg(c.tls, c.db)
	}
	return fmt.Errorf("%s (%d)", libc.GoString(message), code)
}

// Close undoes a transaction that is still open.
func (c *Conn) Close() error {
	for _, statement := range c.prepared {
		sqlite3.Xsqlite3_finalize(c.tls, statement)
	}
	err := c.failure(sqlite3.Xsqlite3_close_v2(c.tls, c.db))
	c.room.free(c.tls)
	c.tls.Close()
	return err
}

// LogPages returns how many pages the write-ahead log holds. A pragma would be prepared anew for each answer.
func (c *Conn) LogPages() (int, error) {
	pages := c.tls.Alloc(handleBytes)
	defer c.tls.Free(handleBytes)
	err := c.failure(sqlite3.Xsqlite3_wal_checkpoint_v2(c.tls, c.db, 0, sqlite3.SQLITE_CHECKPOINT_NOOP, pages, 0))
	return int(libc.AtomicLoadPInt32(pages)), err
}

// Exec runs one statement, and returns how many rows it changed.
func (c *Conn) Exec(query string, args []any) (rows int64, err error) {
	err = c.Query(query, args, func(*Row) bool { return true })
	return sqlite3.Xsqlite3_changes64(c.tls, c.db), err
}

// Query runs one statement, and visits its rows until visit returns false.
func (c *Conn) Query(query string, args []any, visit func(*Row) bool) error {
	if c.row.statement != 0 {
		return errNested
	}
	statement, err := c.prepare(query)
	if err != nil {
		return err
	}
	c.row.statement = statement
	defer c.endStatement()
	if err := c.bind(statement, args); err != nil {
		return err
	}
	for {
		if code := sqlite3.Xsqlite3_step(c.tls, statement); code != sqlite3.SQLITE_ROW {
			return c.failure(code)
		}
		if !visit(&c.row) {
			return nil
		}
	}
}

func (c *Conn) prepare(query string) (statement uintptr, err error) {
	if statement = c.prepared[query]; statement != 0 {
		return statement, nil
	}
	statement, err = c.makeHandle(query, func(text, handle uintptr) int32 {
		// Lookaside memory is for the values of running statements, and not for those that stay prepared.
		return sqlite3.Xsqlite3_prepare_v3(c.tls, c.db, text, -1, sqlite3.SQLITE_PREPARE_PERSISTENT, handle, 0)
	})
	if err == nil {
		c.prepared[query] = statement
	}
	return statement, err
}

func (c *Conn) endStatement() {
	sqlite3.Xsqlite3_reset(c.tls, c.row.statement)
	sqlite3.Xsqlite3_clear_bindings(c.tls, c.row.statement) // They point into the room.
	if c.row.statement = 0; c.room.size > keptRoomBytes {
		c.room.free(c.tls)
	}
}
