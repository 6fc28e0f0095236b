package storage

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/keyring"
)

const (
	// connectionLife lets connections follow an address that has moved.
	connectionLife = 30 * time.Minute
	writeAttempts  = 8
	lockPatience   = 100 * time.Millisecond
)

// OpenPostgres opens the store in a PostgreSQL database, and makes it if there
// is none. Any number of processes can have it open.
func OpenPostgres(ctx context.Context, url string, master keyring.MasterKey) (*Store, error) {
	return openPostgres(ctx, url, master, migratePostgres)
}

// JoinPostgres opens an existing store for a tool. It does not migrate, so the
// store must be of this version.
func JoinPostgres(ctx context.Context, url string, master keyring.MasterKey) (*Store, error) {
	return openPostgres(ctx, url, master, checkPostgresMigrated)
}

func openPostgres(ctx context.Context, url string, master keyring.MasterKey, prepare func(context.Context, *sql.DB) error) (*Store, error) {
	db, err := connectPostgres(ctx, url, prepare)
	if err != nil {
		return nil, fmt.Errorf("open the store in PostgreSQL: %w", err)
	}
	return newStore(ctx, db, postgresSchema, master)
}

// postgres keeps no state in a connection beyond prepared statements, so a
// pooler may hand each transaction to another. Writes have their own
// connections: however many of them wait for a lock, reads go on.
type postgres struct {
	readers, writers pool
	// probe has one connection, so that a busy node does not take its database for a silent one.
	probe   pool
	finder  *finder
	current atomic.Pointer[Lineage]
	// server describes the one that the probe last reached. Only revision uses it.
	server string
}

// pool is connections that stay open while they are idle.
type pool struct {
	*sql.DB
	size int
}

func newPool(connector driver.Connector, size int) pool {
	p := pool{sql.OpenDB(connector), size}
	p.SetMaxOpenConns(size)
	p.SetMaxIdleConns(size)
	p.SetConnMaxLifetime(connectionLife)
	return p
}

func connectPostgres(ctx context.Context, url string, prepare func(context.Context, *sql.DB) error) (*postgres, error) {
	settings, err := parsePostgresURL(url)
	if err != nil {
		return nil, err
	}
	finder, err := newFinder(ctx, settings)
	if err != nil {
		return nil, err
	}
	readers := settings.connections / 2
	db := &postgres{
		readers: newPool(finder, readers), writers: newPool(finder, settings.connections-readers-1), probe: newPool(finder, 1), finder: finder,
	}
	db.current.Store(new(Lineage))
	if err := prepare(ctx, db.writers.DB); err != nil {
		return nil, errors.Join(err, db.close())
	}
	return db, nil
}

func (db *postgres) reader(ctx context.Context) session {
	return session{ctx, postgresReader{db.readers}}
}

func (db *postgres) write(ctx context.Context, work func(session) error) error {
	return db.transact(ctx, lock{topic: lockWrites, shared: true}, 0, work)
}

// writeFirst has nobody to pass, since writes run side by side.
func (db *postgres) writeFirst(ctx context.Context, work func(session) error) error {
	return db.write(ctx, work)
}

func (db *postgres) writeGroup(ctx context.Context, work func(session) error) error {
	return db.transact(ctx, lock{topic: lockWrites, shared: true}, lockPatience, work)
}

func (db *postgres) writeAlone(ctx context.Context, work func(session) error) error {
	return db.transact(ctx, lock{topic: lockWrites}, 0, work)
}

// transact waits for any lock for at most patience, unless that is 0.
func (db *postgres) transact(ctx context.Context, first lock, patience time.Duration, work func(session) error) error {
	lineage := boundLineage(ctx, db.lineage())
	ctx = lineage.Bind(ctx)
	for attempt := 1; ; attempt++ {
		err := runTransaction(ctx, db.writers.DB, patience, func(tx session) error {
			if err := errors.Join(db.lock(tx, first), tx.exec(`SELECT store_need_revision(?)`, lineage.newest.Load())); err != nil {
				return err
			}
			return work(tx)
		})
		if attempt == writeAttempts || !lostToRival(err) {
			return err
		}
		time.Sleep(rand.N(time.Millisecond << attempt))
	}
}

// lostToRival reports whether PostgreSQL undid a transaction because of another.
func lostToRival(err error) bool {
	const serializationFailure, deadlock, parentRowDeleted = "40001", "40P01", "23503"
	refusal, ok := errors.AsType[*pgconn.PgError](err)
	return ok && (refusal.Code == serializationFailure || refusal.Code == deadlock || refusal.Code == parentRowDeleted)
}

// connectionFailed tells a write that may have committed, or would only fail again, from one that was refused.
func connectionFailed(err error) bool {
	refusal, refused := errors.AsType[*pgconn.PgError](err)
	return errors.Is(err, errInDoubt) || errors.Is(err, fault.Unavailable) && (!refused || refusal.SeverityUnlocalized != "ERROR")
}

func (db *postgres) snapshot(ctx context.Context, work func(session) error) error {
	tx, err := db.readers.BeginTx(ctx, &sql.TxOptions{Isolation: sql.LevelRepeatableRead, ReadOnly: true})
	if err != nil {
		return unavailable(err)
	}
	defer tx.Rollback() //nolint:errcheck // It wrote nothing.
	if _, err := tx.ExecContext(ctx, longWorkSettings); err != nil {
		return unavailable(err)
	}
	return work(session{ctx, driverRunner{tx, forPostgres}})
}

func (*postgres) lock(tx session, locks ...lock) error {
	for _, lock := range locks {
		query := `SELECT pg_advisory_xact_lock(?, ?)`
		if lock.shared {
			query = `SELECT pg_advisory_xact_lock_shared(?, ?)`
		}
		if err := tx.exec(query, lock.topic, lock.part); err != nil {
			return err
		}
	}
	return nil
}

func (*postgres) now(db session) (record.Instant, error) {
	var now time.Time
	err := db.get(`SELECT clock_timestamp()`).scan(&now)
	return record.At(now), err
}

func (db *postgres) liveSince(tx session) (record.Instant, error) {
	now, err := db.now(tx)
	return record.At(now.Time().Add(-nodeLease)), err
}

func (db *postgres) forgetDeadNodes(tx session) error {
	since, err := db.liveSince(tx)
	if err != nil {
		return err
	}
	return tx.exec(`DELETE FROM nodes WHERE seen < ?`, since)
}

func (db *postgres) close() error {
	return errors.Join(db.writers.Close(), db.readers.Close(), db.probe.Close())
}
