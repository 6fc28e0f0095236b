package storage

import (
	"context"
	"database/sql"
	"errors"

	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/fault"
)

// scanner reads the row that a query is at. A [sql.RawBytes] lasts only until the next row.
type scanner interface{ Scan(into ...any) error }

// errEnough ends a query's rows early.
var errEnough = errors.New("enough rows")

// runner runs SQL that has ? for its parameters.
type runner interface {
	exec(ctx context.Context, query string, args []any) (result, error)
	// query visits rows until visit returns false.
	query(ctx context.Context, query string, args []any, visit func(scanner) bool) error
}

// result is what a statement did.
type result interface{ RowsAffected() (int64, error) }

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
	result result
	err    error
}

// send starts a statement. Several that are sent before any is asked about share a round trip.
func (s session) send(query string, args ...any) sent {
	result, err := s.runner.exec(s.ctx, query, args)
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

// each visits the rows. visit must make no query itself.
func (q selection) each(visit func(scanner) error) (stopped error) {
	err := q.runner.query(q.ctx, q.query, q.args, func(row scanner) bool {
		stopped = visit(row)
		return stopped == nil
	})
	if stopped != nil && !errors.Is(stopped, errEnough) {
		return stopped
	}
	return unavailable(err)
}

// scan reads the query's only row, or returns sql.ErrNoRows.
func (q selection) scan(into ...any) error {
	result := sql.ErrNoRows
	if err := q.each(func(rows scanner) error { result = rows.Scan(into...); return nil }); err != nil {
		return err
	}
	return result
}

func (q selection) exists() (found bool, err error) {
	err = q.each(func(scanner) error { found = true; return errEnough })
	return found, err
}

func collect[T any](q selection, read func(scanner) (T, error)) (all []T, err error) {
	err = q.each(func(rows scanner) error {
		item, err := read(rows)
		all = append(all, item)
		return err
	})
	return all, err
}

// column reads a query of one column.
func column[T any](q selection) ([]T, error) {
	return collect(q, func(rows scanner) (value T, err error) {
		err = rows.Scan(&value)
		return value, err
	})
}

// expiry is an expiry as the tables hold it: NULL for never.
func expiry(at record.Instant) sql.NullInt64 {
	return sql.NullInt64{Int64: int64(at), Valid: at != record.Never}
}
