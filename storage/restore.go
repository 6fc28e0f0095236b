package storage

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"

	"github.com/gofrs/flock"

	"github.com/sluice-vault/sluice/internal/keyring"
)

// draftSettings suit a file that is thrown away unless it is completed and synced.
// What a restore erases is overwritten, as in a store that is served.
const draftSettings = "_pragma=secure_delete(ON)&_pragma=journal_mode(OFF)&_pragma=synchronous(OFF)&_pragma=foreign_keys(ON)&_pragma=cache_size(-65536)"

// RestoreSQLite makes the store in a folder from a backup. The store appears
// whole or not at all, and never in place of another.
func RestoreSQLite(ctx context.Context, folder string, master keyring.MasterKey, backup io.Reader) error {
	return new(Restoring).IntoSQLite(ctx, folder, master, backup)
}

// IntoSQLite is RestoreSQLite, with the erasures.
func (r *Restoring) IntoSQLite(ctx context.Context, folder string, master keyring.MasterKey, backup io.Reader) error {
	path := filepath.Join(folder, SQLiteFile)
	// A log that has lost its database would be played into the new one.
	for _, file := range []string{path, path + "-wal"} {
		if _, err := os.Stat(file); !errors.Is(err, fs.ErrNotExist) {
			return fmt.Errorf("%s already holds a store, which a restore never overwrites: restore into a new folder, before any server starts on it", folder)
		}
	}
	reader, err := openBackup(backup, master)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(folder, 0o700); err != nil {
		return fmt.Errorf("make the data folder: %w", err)
	}
	lock := flock.New(filepath.Join(folder, "sluice.lock"))
	if held, err := lock.TryLock(); err != nil {
		return fmt.Errorf("lock the data folder: %w", err)
	} else if !held {
		return fmt.Errorf("the data folder %s is already in use by another Sluice process", folder)
	}
	defer lock.Close()

	draft := path + ".restoring"
	defer os.Remove(draft)
	if err := restoreFile(ctx, draft, restoration{Restoring: r, master: master, backup: reader, schema: sqliteSchema}); err != nil {
		return err
	}
	if err := os.Link(draft, path); err != nil {
		return err
	}
	if folder, err := os.Open(folder); err == nil {
		_ = folder.Sync() // Not every system can sync a folder.
		folder.Close()
	}
	return nil
}

func restoreFile(ctx context.Context, path string, r restoration) error {
	_ = os.Remove(path) // A restore that was killed leaves one.
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	defer file.Close()
	db, err := sql.Open("sqlite", "file:"+url.PathEscape(filepath.ToSlash(path))+"?"+draftSettings)
	if err != nil {
		return err
	}
	// The driver would watch the context with a goroutine for each statement.
	err = inTransaction(context.WithoutCancel(ctx), db, func(tx *sql.Tx) error {
		r.tx, r.db = tx, session{context.Background(), driverRunner{tx, forSQLite}}
		return r.run(ctx)
	})
	return errors.Join(err, db.Close(), file.Sync())
}

// RestorePostgres makes the store in a database from a backup. The store
// appears whole or not at all, and never in place of another.
func RestorePostgres(ctx context.Context, url string, master keyring.MasterKey, backup io.Reader) error {
	return new(Restoring).IntoPostgres(ctx, url, master, backup)
}

// IntoPostgres is RestorePostgres, with the erasures.
func (r *Restoring) IntoPostgres(ctx context.Context, url string, master keyring.MasterKey, backup io.Reader) error {
	settings, err := parsePostgresURL(url)
	if err != nil {
		return err
	}
	reader, err := openBackup(backup, master)
	if err != nil {
		return err
	}
	finder, err := newFinder(ctx, settings)
	if err != nil {
		return err
	}
	pool := newPool(finder, 1)
	defer pool.Close()
	// A node that starts meanwhile waits for this, and then finds the store.
	return changeSchema(ctx, pool.DB, func(tx *sql.Tx, current int64) error {
		if current != noVersion {
			return errors.New("the database already holds a store, which a restore never overwrites: restore into a new database, before any server starts on it")
		}
		db := session{ctx, driverRunner{tx, forPostgres}}
		if err := (restoration{Restoring: r, master: master, backup: reader, schema: postgresSchema, tx: tx, db: db}).run(ctx); err != nil {
			return err
		}
		return db.exec(`ANALYZE users, index_entries, tokens`)
	})
}

func inTransaction(ctx context.Context, db *sql.DB, work func(*sql.Tx) error) error {
	tx, err := db.BeginTx(ctx, nil)
	if err != nil {
		return unavailable(err)
	}
	defer tx.Rollback() //nolint:errcheck // After a commit it does nothing.
	if err := work(tx); err != nil {
		return err
	}
	return unavailable(tx.Commit())
}
