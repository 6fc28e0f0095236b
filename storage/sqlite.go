package storage

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"math"
	"net/url"
	"os"
	"path/filepath"
	"runtime"
	"sync"

	"github.com/gofrs/flock"
	"github.com/jmoiron/sqlx"
	_ "modernc.org/sqlite" // registers the driver

	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/keyring"
)

// SQLiteFile is the name of the database in a data folder.
const SQLiteFile = "sluice.db"

// sqliteSettings go in the DSN, so that every connection has them.
const sqliteSettings = "_txlock=immediate&_pragma=busy_timeout(10000)&_pragma=journal_mode(WAL)&_pragma=synchronous(FULL)&_pragma=fullfsync(ON)" +
	"&_pragma=foreign_keys(ON)&_pragma=secure_delete(ON)&_pragma=temp_store(MEMORY)&_pragma=cache_size(-6144)&_pragma=journal_size_limit(67108864)"

// OpenSQLite opens the store in a folder, and makes it if there is none. One
// process at a time can hold a folder, since each would count calls by itself.
func OpenSQLite(ctx context.Context, folder string, master keyring.MasterKey) (*Store, error) {
	if err := os.MkdirAll(folder, 0o700); err != nil {
		return nil, fmt.Errorf("make the data folder: %w", err)
	}
	lock := lockOf(folder)
	if held, err := lock.TryLock(); err != nil {
		return nil, fmt.Errorf("lock the data folder: %w", err)
	} else if !held {
		return nil, fmt.Errorf("the data folder %s is already in use by another Sluice process", folder)
	}
	db, err := connectSQLite(ctx, filepath.Join(folder, SQLiteFile), migrate)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("open the store in %s: %w", folder, err), lock.Close())
	}
	db.folderLock = lock
	return newStore(ctx, db, master)
}

// JoinSQLite opens an existing store for a tool, whether or not a server holds
// its folder. It does not migrate, so the store must be of this version.
func JoinSQLite(ctx context.Context, folder string, master keyring.MasterKey) (*Store, error) {
	path := filepath.Join(folder, SQLiteFile)
	if _, err := os.Stat(path); errors.Is(err, os.ErrNotExist) {
		return nil, fmt.Errorf("there is no store in %s", folder)
	}
	db, err := connectSQLite(ctx, path, checkMigrated)
	if err != nil {
		return nil, fmt.Errorf("open the store in %s: %w", folder, err)
	}
	return newStore(ctx, db, master)
}

func lockOf(folder string) *flock.Flock { return flock.New(filepath.Join(folder, "sluice.lock")) }

type sqlite struct {
	folder     string
	pool       *sqlx.DB
	readers    fairRunner
	writer     *groupWriter
	folderLock *flock.Flock // nil for a guest
}

func connectSQLite(ctx context.Context, path string, prepare schemaStep) (*sqlite, error) {
	// SQLite would make the file readable by all; its WAL inherits this mode.
	if file, err := os.OpenFile(path, os.O_CREATE|os.O_EXCL, 0o600); err == nil {
		file.Close()
	}
	pool, err := sqlx.Open("sqlite", "file:"+url.PathEscape(filepath.ToSlash(path))+"?"+sqliteSettings)
	if err != nil {
		return nil, err
	}
	// Beside the readers, there is one for the writer and two for snapshots.
	turns := make(chan struct{}, 1+min(runtime.GOMAXPROCS(0), 16))
	connections := cap(turns) + 3
	pool.SetMaxOpenConns(connections)
	pool.SetMaxIdleConns(connections)
	if err := prepare(ctx, pool.DB, sqliteSchema); err != nil {
		return nil, errors.Join(err, pool.Close())
	}
	conn, err := pool.Conn(ctx)
	if err == nil { // A large write would spill its pages from a reader's 6 MiB, and write each many times.
		_, err = conn.ExecContext(ctx, `PRAGMA cache_size = -24576; PRAGMA wal_autocheckpoint = 4000`)
	}
	if err != nil {
		return nil, errors.Join(err, pool.Close())
	}
	return &sqlite{folder: filepath.Dir(path), pool: pool, readers: fairRunner{&statements{prepare: pool.PrepareContext}, turns}, writer: newGroupWriter(conn)}, nil
}

// reader drops the context: the driver would start a goroutine to watch it for
// each statement, and none of ours runs for long.
func (db *sqlite) reader(context.Context) session { return session{context.Background(), db.readers} }

func (db *sqlite) write(ctx context.Context, work func(session) error) error {
	return db.writer.write(ctx, db.writer.queue, work)
}

func (db *sqlite) writeFirst(ctx context.Context, work func(session) error) error {
	return db.writer.write(ctx, db.writer.urgent, work)
}

func (db *sqlite) writeAlone(ctx context.Context, work func(session) error) error {
	return db.write(ctx, work)
}

func (db *sqlite) snapshot(ctx context.Context, work func(session) error) error {
	tx, err := db.pool.BeginTx(ctx, &sql.TxOptions{ReadOnly: true})
	if err != nil {
		return unavailable(err)
	}
	defer tx.Rollback() //nolint:errcheck // It wrote nothing.
	return work(session{context.Background(), tx})
}

// lock has nothing to do, since every write is alone.
func (*sqlite) lock(session, ...lock) error { return nil }

func (db *sqlite) revision(ctx context.Context) (revision int64, err error) {
	err = db.reader(ctx).get(`SELECT revision FROM store`).scan(&revision)
	return revision, err
}

// lineage is nil, and there are no failovers, since a file loses no commit.
func (*sqlite) lineage() *Lineage { return nil }

func (*sqlite) failovers(session) (all, unlogged int64, err error) { return 0, 0, nil }

// now is this process's time, since all that open the file are on one machine.
func (*sqlite) now(session) (record.Instant, error) { return record.Now(), nil }

// liveSince goes by the folder's lock, which even a killed server lets go of.
func (db *sqlite) liveSince(session) (record.Instant, error) {
	if db.folderLock != nil {
		return 0, nil
	}
	probe := lockOf(db.folder)
	defer probe.Close()
	if free, err := probe.TryRLock(); !free {
		return 0, err
	}
	return math.MaxInt64, nil
}

// forgetDeadNodes forgets them all, since the caller holds the folder.
func (*sqlite) forgetDeadNodes(tx session) error { return tx.exec(`DELETE FROM nodes`) }

func (db *sqlite) close() error {
	err := errors.Join(db.writer.close(), db.readers.close(), db.pool.Close())
	if db.folderLock != nil {
		err = errors.Join(err, db.folderLock.Close())
	}
	return err
}

// fairRunner makes queries wait in order. The pool picks among its waiters at
// random, which keeps a few of them waiting very long.
type fairRunner struct {
	*statements
	turns chan struct{}
}

// statements is a runner that prepares each query once.
type statements struct {
	prepare  func(ctx context.Context, query string) (*sql.Stmt, error)
	prepared sync.Map // query to *sql.Stmt
}

func (s *statements) statement(ctx context.Context, query string) (*sql.Stmt, error) {
	if stmt, ok := s.prepared.Load(query); ok {
		return stmt.(*sql.Stmt), nil
	}
	stmt, err := s.prepare(ctx, query)
	if err != nil {
		return nil, err
	}
	if first, raced := s.prepared.LoadOrStore(query, stmt); raced {
		return first.(*sql.Stmt), stmt.Close()
	}
	return stmt, nil
}

func (s *statements) ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error) {
	stmt, err := s.statement(ctx, query)
	if err != nil {
		return nil, err
	}
	return stmt.ExecContext(ctx, args...)
}

func (s *statements) QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error) {
	stmt, err := s.statement(ctx, query)
	if err != nil {
		return nil, err
	}
	return stmt.QueryContext(ctx, args...)
}

func (s *statements) close() (err error) {
	for _, stmt := range s.prepared.Range {
		err = errors.Join(err, stmt.(*sql.Stmt).Close())
	}
	return err
}
