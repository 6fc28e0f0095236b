// Package sqlitefile opens a SQLite database so that statements can only read it.
//
// It calls SQLite directly. The database/sql driver runs every statement of a
// text, tells neither a statement's parameters nor whether it writes, and
// starts a goroutine for each. Every use of unsafe is in pointer.go.
package sqlitefile

import (
	"context"
	"strings"
	"sync/atomic"

	"modernc.org/libc"
	_ "modernc.org/sqlite" // It sets the library up.
	sqlite3 "modernc.org/sqlite/lib"
)

// stepsBetweenLooks is how many of SQLite's instructions run between looks at the stop flag.
const stepsBetweenLooks = 1000

// Error is SQLite's own. Its message can hold a value.
type Error struct {
	// Code is a primary result code.
	Code    int
	Message string
}

func (e *Error) Error() string { return e.Message }

// File is one connection. It is not safe for concurrent use.
type File struct {
	tls *libc.TLS
	db  uintptr
	// shared is the address of a sharedMemory.
	shared uintptr
}

// sharedMemory is what both Go and SQLite read or write.
type sharedMemory struct {
	handle, tail uintptr
	stop         atomic.Int32
}

var errNoMemory = &Error{sqlite3.SQLITE_NOMEM, "out of memory"}

// Open never makes a file. No value that a statement reads or builds can be longer than maxValueBytes.
func Open(path string, maxValueBytes int32) (*File, error) {
	name, err := libc.CString(path)
	if err != nil {
		return nil, errNoMemory
	}
	f := &File{tls: libc.NewTLS()}
	f.shared = f.tls.Alloc(sharedMemoryBytes)
	*at[sharedMemory](f.shared) = sharedMemory{}
	code := sqlite3.Xsqlite3_open_v2(f.tls, name, f.shared, sqlite3.SQLITE_OPEN_READONLY|sqlite3.SQLITE_OPEN_NOMUTEX, 0)
	libc.Xfree(f.tls, name)
	f.db = at[sharedMemory](f.shared).handle
	if code == sqlite3.SQLITE_OK {
		// Otherwise "phone" would become a string on the day that its column is dropped.
		code = f.turnOff(sqlite3.SQLITE_DBCONFIG_DQS_DML)
	}
	if code == sqlite3.SQLITE_OK {
		code = sqlite3.Xsqlite3_set_authorizer(f.tls, f.db, callback(authorize), 0)
	}
	if err := f.failure(code); err != nil {
		f.Close()
		return nil, err
	}
	sqlite3.Xsqlite3_limit(f.tls, f.db, sqlite3.SQLITE_LIMIT_ATTACHED, 0)
	sqlite3.Xsqlite3_limit(f.tls, f.db, sqlite3.SQLITE_LIMIT_LENGTH, maxValueBytes)
	sqlite3.Xsqlite3_progress_handler(f.tls, f.db, stepsBetweenLooks, callback(mustStop), f.shared)
	return f, nil
}

func (f *File) turnOff(option int32) (code int32) {
	arguments := libc.NewVaList(int32(0), uintptr(0))
	defer libc.Xfree(f.tls, arguments)
	return sqlite3.Xsqlite3_db_config(f.tls, f.db, option, arguments)
}

// Close comes after that of each statement.
func (f *File) Close() {
	sqlite3.Xsqlite3_close_v2(f.tls, f.db)
	f.tls.Free(sharedMemoryBytes)
	f.tls.Close()
}

// StopWhenDone makes statements fail with SQLITE_INTERRUPT once a context ends, until release is called.
func (f *File) StopWhenDone(ctx context.Context) (release func()) {
	stop, stopped := &at[sharedMemory](f.shared).stop, make(chan struct{})
	forget := context.AfterFunc(ctx, func() {
		// The interrupt is seen sooner, but is lost if no statement has begun. The flag stays.
		stop.Store(1)
		tls := libc.NewTLS()
		sqlite3.Xsqlite3_interrupt(tls, f.db)
		tls.Close()
		close(stopped)
	})
	return func() {
		if !forget() {
			<-stopped
			stop.Store(0)
		}
	}
}

func mustStop(_ *libc.TLS, shared uintptr) int32 { return at[sharedMemory](shared).stop.Load() }

// authorize is asked while a statement is prepared, which is when many pragmas already take effect.
func authorize(_ *libc.TLS, _ uintptr, action int32, first, second, _, _ uintptr) int32 {
	allowed := false
	switch action {
	case sqlite3.SQLITE_SELECT, sqlite3.SQLITE_READ, sqlite3.SQLITE_RECURSIVE:
		allowed = true
	case sqlite3.SQLITE_INSERT, sqlite3.SQLITE_UPDATE, sqlite3.SQLITE_DELETE:
		allowed = true // Virtual tables prepare these for themselves. Prepare refuses a statement that has one.
	case sqlite3.SQLITE_FUNCTION:
		name := strings.ToLower(libc.GoString(second))
		allowed = name != "load_extension" && name != "fts3_tokenizer"
	case sqlite3.SQLITE_PRAGMA: // Full-text tables ask for this one.
		allowed = second == 0 && libc.GoString(first) == "data_version"
	}
	if allowed {
		return sqlite3.SQLITE_OK
	}
	return sqlite3.SQLITE_DENY
}

func (f *File) failure(code int32) error {
	if code == sqlite3.SQLITE_OK {
		return nil
	}
	message := libc.GoString(sqlite3.Xsqlite3_errmsg(f.tls, f.db))
	if strings.HasPrefix(message, "not authorized") { // A function that is refused has no code of its own.
		code = sqlite3.SQLITE_AUTH
	}
	return &Error{int(code & 0xff), message}
}
