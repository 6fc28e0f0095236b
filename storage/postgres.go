package storage

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"

	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/keyring"
)

const (
	// connectionsSetting in a URL is the most connections that a node opens.
	connectionsSetting = "pool_max_conns"
	defaultConnections = 20
	minConnections     = 4
	connectTimeout     = 5 * time.Second
	// connectionLife lets connections follow an address that has moved.
	connectionLife = 30 * time.Minute
	writeAttempts  = 8
)

// OpenPostgres opens the store in a PostgreSQL database, and makes it if there
// is none. Any number of processes can have it open.
func OpenPostgres(ctx context.Context, url string, master keyring.MasterKey) (*Store, error) {
	return openPostgres(ctx, url, master, migrateInTurn)
}

// JoinPostgres opens an existing store for a tool. It does not migrate, so the
// store must be of this version.
func JoinPostgres(ctx context.Context, url string, master keyring.MasterKey) (*Store, error) {
	return openPostgres(ctx, url, master, checkMigrated)
}

func openPostgres(ctx context.Context, url string, master keyring.MasterKey, prepare schemaStep) (*Store, error) {
	db, err := connectPostgres(ctx, url, prepare)
	if err != nil {
		return nil, fmt.Errorf("open the store in PostgreSQL: %w", err)
	}
	return newStore(ctx, db, master)
}

// postgres keeps no state in a connection beyond prepared statements, so a
// pooler may hand each transaction to another. Writes have their own
// connections: however many of them wait for a lock, reads go on.
type postgres struct{ readers, writers *sql.DB }

func connectPostgres(ctx context.Context, url string, prepare schemaStep) (*postgres, error) {
	config, connections, err := parsePostgresURL(url)
	if err != nil {
		return nil, err
	}
	db := &postgres{readers: newPool(config, connections-connections/2), writers: newPool(config, connections/2)}
	if err = db.writers.PingContext(ctx); err == nil {
		err = prepare(ctx, db.writers, postgresSchema)
	}
	if err != nil {
		return nil, errors.Join(err, db.close())
	}
	return db, nil
}

func parsePostgresURL(url string) (config *pgx.ConnConfig, connections int, err error) {
	// The parser's errors quote the URL, and a password that is not escaped can pass for a name.
	if config, err = pgx.ParseConfig(url); err != nil || strings.Contains(config.Host+config.Database, "@") {
		return nil, 0, errors.New("the URL must be like postgres://user:password@host:5432/database, " +
			"with special characters percent-encoded, valid settings, and certificate files that can be read")
	}
	connections = defaultConnections
	if text, given := config.RuntimeParams[connectionsSetting]; given {
		if connections, err = strconv.Atoi(text); err != nil || connections < minConnections {
			return nil, 0, fmt.Errorf("%s must be a number, %d or more", connectionsSetting, minConnections)
		}
		delete(config.RuntimeParams, connectionsSetting)
	}
	if config.ConnectTimeout == 0 {
		config.ConnectTimeout = connectTimeout
	}
	if config.RuntimeParams["application_name"] == "" {
		config.RuntimeParams["application_name"] = "sluice"
	}
	return config, connections, nil
}

func newPool(config *pgx.ConnConfig, connections int) *sql.DB {
	pool := stdlib.OpenDB(*config)
	pool.SetMaxOpenConns(connections)
	pool.SetMaxIdleConns(connections)
	pool.SetConnMaxLifetime(connectionLife)
	return pool
}

// migrateInTurn makes nodes that start together migrate one after another, so
// that all but the first find nothing to do.
func migrateInTurn(ctx context.Context, db *sql.DB, schema schema) error {
	turn, err := db.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer turn.Rollback() //nolint:errcheck // It only holds the lock.
	if _, err := turn.ExecContext(ctx, `SET LOCAL idle_in_transaction_session_timeout = '10min'`); err != nil {
		return err
	}
	if _, err := turn.ExecContext(ctx, `SELECT pg_advisory_xact_lock($1, 0)`, int32(lockSchema)); err != nil {
		return err
	}
	return migrate(ctx, db, schema)
}

func (db *postgres) reader(ctx context.Context) session { return session{ctx, numbered{db.readers}} }

func (db *postgres) write(ctx context.Context, work func(session) error) error {
	return db.transact(ctx, lock{topic: lockWrites, shared: true}, work)
}

// writeFirst has nobody to pass, since writes run side by side.
func (db *postgres) writeFirst(ctx context.Context, work func(session) error) error {
	return db.write(ctx, work)
}

func (db *postgres) writeAlone(ctx context.Context, work func(session) error) error {
	return db.transact(ctx, lock{topic: lockWrites}, work)
}

func (db *postgres) transact(ctx context.Context, first lock, work func(session) error) error {
	for attempt := 1; ; attempt++ {
		err := runTransaction(ctx, db.writers, func(tx session) error {
			if err := db.lock(tx, first); err != nil {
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

func (db *postgres) snapshot(ctx context.Context, work func(session) error) error {
	tx, err := db.readers.BeginTx(ctx, &sql.TxOptions{Isolation: sql.LevelRepeatableRead, ReadOnly: true})
	if err != nil {
		return unavailable(err)
	}
	defer tx.Rollback() //nolint:errcheck // It wrote nothing.
	return work(session{ctx, numbered{tx}})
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

func (db *postgres) close() error { return errors.Join(db.writers.Close(), db.readers.Close()) }
