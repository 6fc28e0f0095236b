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
	"slices"
	"strings"

	"github.com/gofrs/flock"
	_ "modernc.org/sqlite" // registers the driver

	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/keyring"
	"github.com/sluice-vault/sluice/storage/internal/sqliteconn"
)

// SQLiteFile is the name of the database in a data folder.
const SQLiteFile = "sluice.db"

// sqlitePragmas are set on every connection.
var sqlitePragmas = []string{
	"busy_timeout(10000)", "journal_mode(WAL)", "synchronous(FULL)", "fullfsync(ON)", "foreign_keys(ON)", "secure_delete(ON)",
	"temp_store(MEMORY)", "cache_size(-6144)", "journal_size_limit(67108864)",
}

// The writer makes its own checkpoints.
var sqliteWriterPragmas = slices.Concat(sqlitePragmas, []string{"wal_autocheckpoint(0)"})

// The writer's cache follows its work. A large write would spill its pages from a small one, and write
// each many times. But a commit that has split a page looks through the whole cache, which slows a stream of small writes.
const (
	smallCache = `PRAGMA cache_size(-6144)`
	largeCache = `PRAGMA cache_size(-24576)`
)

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
	return newStore(ctx, db, sqliteSchema, master)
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
	return newStore(ctx, db, sqliteSchema, master)
}

func lockOf(folder string) *flock.Flock { return flock.New(filepath.Join(folder, "sluice.lock")) }

type sqlite struct {
	folder string
	// pool is for migrations and snapshots.
	pool       *sql.DB
	readers    *sqliteReaders
	writer     *groupWriter
	folderLock *flock.Flock // nil for a guest
}

func connectSQLite(ctx context.Context, path string, prepare schemaStep) (*sqlite, error) {
	// SQLite would make the file readable by all; its WAL inherits this mode.
	if file, err := os.OpenFile(path, os.O_CREATE|os.O_EXCL, 0o600); err == nil {
		file.Close()
	}
	pool, err := sql.Open("sqlite", "file:"+url.PathEscape(filepath.ToSlash(path))+"?_txlock=immediate&_pragma="+strings.Join(sqlitePragmas, "&_pragma="))
	if err != nil {
		return nil, err
	}
	pool.SetMaxOpenConns(2)
	defer pool.SetMaxIdleConns(0)
	// A relative path could start with "file:", or be opened later from another folder.
	if path, err = filepath.Abs(path); err == nil {
		err = prepare(ctx, pool, sqliteSchema)
	}
	if err != nil {
		return nil, errors.Join(err, pool.Close())
	}
	conn, err := sqliteconn.Open(path, sqliteWriterPragmas)
	if err != nil {
		return nil, errors.Join(err, pool.Close())
	}
	readers := &sqliteReaders{path: path, turns: make(chan struct{}, 1+min(runtime.GOMAXPROCS(0), 16))}
	return &sqlite{folder: filepath.Dir(path), pool: pool, readers: readers, writer: newGroupWriter(conn)}, nil
}

func (db *sqlite) reader(ctx context.Context) session { return session{ctx, db.readers} }

func (db *sqlite) write(ctx context.Context, work func(session) error) error {
	return db.writer.write(ctx, db.writer.queue, db.writer.withCache(largeCache, work))
}

func (db *sqlite) writeFirst(ctx context.Context, work func(session) error) error {
	return db.writer.write(ctx, db.writer.urgent, work)
}

func (db *sqlite) writeGroup(ctx context.Context, work func(session) error) error {
	return db.writer.write(ctx, db.writer.queue, db.writer.withCache(smallCache, work))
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
	// The driver would watch the context with a goroutine for each statement.
	return work(session{context.Background(), driverRunner{tx, forSQLite}})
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
