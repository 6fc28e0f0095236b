package storage

import (
	"bytes"
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// transactionSettings have PostgreSQL end the transaction of a node that has
// stalled, and so free its locks, before those who wait for them give up. They
// also keep a reply from coming before its commit is on disk.
const transactionSettings = `SELECT set_config('idle_in_transaction_session_timeout', '10s', true),
	set_config('statement_timeout', '20s', true), set_config('lock_timeout', $1, true),
	set_config('synchronous_commit', replace(current_setting('synchronous_commit'), 'off', 'on'), true), ` + planSettings

// longWorkSettings free a backup, restore or migration from the limits that its role
// has for requests. They go by pg_settings, since older versions lack some.
const longWorkSettings = `SELECT set_config(name, CASE WHEN name LIKE 'idle%' THEN '1h' ELSE '0' END, true) FROM pg_settings
	WHERE name IN ('statement_timeout', 'lock_timeout', 'transaction_timeout', 'idle_in_transaction_session_timeout')`

const (
	// replyTimeout is how long a write waits for a database that has stalled.
	replyTimeout    = 25 * time.Second
	rollbackTimeout = time.Second
	// A transaction holds back at most this much.
	maxHeldStatements = 1000
	maxHeldBytes      = 4 << 20
)

// errInDoubt means that a commit got no reply, so it may or may not have happened.
var errInDoubt = errors.New("the commit got no reply")

// transaction is a runner that holds statements back until a result is needed,
// and then sends them all in one round trip.
type transaction struct {
	ctx       context.Context
	conn      *sql.Conn
	held      pgx.Batch
	heldBytes int
	failed    error
}

func runTransaction(ctx context.Context, pool *sql.DB, lockPatience time.Duration, work func(session) error) error {
	waiting, cancel := context.WithTimeout(ctx, replyTimeout)
	conn, err := pool.Conn(waiting)
	if cancel(); err != nil {
		return unavailable(err)
	}
	tx := &transaction{ctx: ctx, conn: conn}
	defer tx.end()
	// Each statement must see what was committed before the locks ahead of it were granted.
	tx.held.Queue(`BEGIN ISOLATION LEVEL READ COMMITTED`)
	tx.held.Queue(transactionSettings, strconv.FormatInt(lockPatience.Milliseconds(), 10))
	_ = withPgx(conn, func(conn *pgx.Conn) error { forgetOldPlans(conn, &tx.held); return nil })
	if err := work(session{ctx, tx}); err != nil {
		return err
	}
	return unavailable(tx.commit())
}

func (tx *transaction) exec(_ context.Context, query string, args []any) (result, error) {
	query, args, err := forPostgres(query, args)
	if err != nil {
		return nil, err
	}
	for i, arg := range args {
		if blob, ok := arg.([]byte); ok {
			args[i] = bytes.Clone(blob) // The caller may use its buffer again.
			tx.heldBytes += len(blob)
		}
	}
	result := &heldResult{tx: tx}
	tx.held.Queue(query, args...).Exec(func(tag pgconn.CommandTag) error {
		result.rows, result.arrived = tag.RowsAffected(), true
		return nil
	})
	if tx.held.Len() >= maxHeldStatements || tx.heldBytes >= maxHeldBytes {
		return result, tx.flush()
	}
	return result, tx.failed
}

func (tx *transaction) query(_ context.Context, query string, args []any, visit func(scanner) bool) error {
	query, args, err := forPostgres(query, args)
	if err != nil {
		return err
	}
	tx.held.Queue(query, args...).Query(visitRows(visit))
	return tx.flush()
}

// flush sends what is held back. After one failure nothing more is sent.
func (tx *transaction) flush() error {
	if tx.failed != nil || tx.held.Len() == 0 {
		return tx.failed
	}
	ctx, cancel := context.WithTimeout(tx.ctx, replyTimeout)
	defer cancel()
	tx.failed = withPgx(tx.conn, func(conn *pgx.Conn) error { return conn.SendBatch(ctx, &tx.held).Close() })
	tx.held, tx.heldBytes = pgx.Batch{}, 0
	return tx.failed
}

func (tx *transaction) commit() error {
	if err := errors.Join(tx.failed, tx.ctx.Err()); err != nil {
		return err
	}
	// From here on it may commit, so the caller must learn how it ended.
	tx.ctx = context.WithoutCancel(tx.ctx)
	undone := false
	tx.held.Queue(`COMMIT`).Exec(func(tag pgconn.CommandTag) error {
		undone = tag.String() == "ROLLBACK"
		return nil
	})
	err := tx.flush()
	refusal, refused := errors.AsType[*pgconn.PgError](err)
	switch {
	case undone:
		return pgx.ErrTxCommitRollback
	case err == nil, refused && refusal.SeverityUnlocalized == "ERROR":
		return err
	default:
		return fmt.Errorf("%w: %w", errInDoubt, err)
	}
}

// end undoes what was not committed, and gives the connection back if it is sound.
func (tx *transaction) end() {
	_ = withPgx(tx.conn, func(session *pgx.Conn) error {
		conn := session.PgConn()
		if conn.TxStatus() == 'I' && !conn.IsClosed() {
			return nil
		}
		ctx, cancel := context.WithTimeout(context.WithoutCancel(tx.ctx), rollbackTimeout)
		defer cancel()
		if conn.Exec(ctx, `ROLLBACK`).Close() != nil {
			return driver.ErrBadConn
		}
		return nil
	})
	tx.conn.Close()
}

// heldResult is the result of a statement that may not have been sent yet.
type heldResult struct {
	tx      *transaction
	rows    int64
	arrived bool
}

func (r *heldResult) RowsAffected() (int64, error) {
	if r.arrived {
		return r.rows, nil
	}
	err := r.tx.flush()
	return r.rows, err
}
