package storage

import (
	"context"
	"database/sql"
	"errors"
	"math/bits"
	"strings"

	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/fault"
)

// maxListed is the most values that one IN list holds.
const maxListed = 512

// errEnough ends a query's rows early.
var errEnough = errors.New("enough rows")

// runner runs SQL that has ? for its parameters.
type runner interface {
	ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error)
	QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
}

// session runs statements for one caller, in or outside a transaction.
type session struct {
	ctx    context.Context
	runner runner
}

// unavailable keeps a driver's message, which is for operators, from the caller.
func unavailable(err error) error {
	if err == nil {
		return nil
	}
	return fault.Unavailable.Hide(err, "the database is unavailable")
}

// exec runs a statement. A transaction may hold it back, to send it with the
// next one whose result is needed, and then reports its failure there.
func (s session) exec(query string, args ...any) error { return s.send(query, args...).err }

// change runs a statement, and reports whether it touched any row.
func (s session) change(query string, args ...any) (bool, error) {
	return s.send(query, args...).touched()
}

// sent is a statement whose result has yet to be asked for.
type sent struct {
	result sql.Result
	err    error
}

// send starts a statement. Several that are sent before any is asked about share a round trip.
func (s session) send(query string, args ...any) sent {
	result, err := s.runner.ExecContext(s.ctx, query, args...)
	return sent{result, unavailable(err)}
}

func (s sent) touched() (bool, error) {
	if s.err != nil {
		return false, s.err
	}
	rows, err := s.result.RowsAffected()
	return rows > 0, unavailable(err)
}

// selection is a query that is ready to run.
type selection struct {
	session
	query string
	args  []any
}

func (s session) get(query string, args ...any) selection { return selection{s, query, args} }

// each visits the rows. Outside a transaction, visit must make no query itself.
func (q selection) each(visit func(*sql.Rows) error) error {
	if fair, ok := q.runner.(fairRunner); ok {
		fair.turns <- struct{}{}
		defer func() { <-fair.turns }()
	}
	rows, err := q.runner.QueryContext(q.ctx, q.query, q.args...)
	if err != nil {
		return unavailable(err)
	}
	defer rows.Close()
	for rows.Next() {
		if err := visit(rows); errors.Is(err, errEnough) {
			return nil
		} else if err != nil {
			return err
		}
	}
	return unavailable(rows.Err())
}

// scan reads the query's only row, or returns sql.ErrNoRows.
func (q selection) scan(into ...any) error {
	result := sql.ErrNoRows
	if err := q.each(func(rows *sql.Rows) error { result = rows.Scan(into...); return nil }); err != nil {
		return err
	}
	return result
}

func (q selection) exists() (found bool, err error) {
	err = q.each(func(*sql.Rows) error { found = true; return errEnough })
	return found, err
}

func collect[T any](q selection, read func(*sql.Rows) (T, error)) (all []T, err error) {
	err = q.each(func(rows *sql.Rows) error {
		item, err := read(rows)
		all = append(all, item)
		return err
	})
	return all, err
}

// column reads a query of one column.
func column[T any](q selection) ([]T, error) {
	return collect(q, func(rows *sql.Rows) (value T, err error) {
		err = rows.Scan(&value)
		return value, err
	})
}

// listOf returns "(?,?,…)" and its arguments. It pads the list to a power of
// two by repeating the last value, so that few statements are ever prepared.
func listOf[T any](values []T) (string, []any) {
	args := make([]any, 1<<bits.Len(uint(len(values)-1)))
	for i := range args {
		args[i] = values[min(i, len(values)-1)]
	}
	return "(?" + strings.Repeat(",?", len(args)-1) + ")", args
}

// expiry is an expiry as the tables hold it: NULL for never.
func expiry(at record.Instant) sql.NullInt64 {
	return sql.NullInt64{Int64: int64(at), Valid: at != record.Never}
}
