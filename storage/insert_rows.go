package storage

import (
	"context"
	"errors"
	"math/bits"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
)

// rowsAtOnce is the most rows that share an INSERT.
const rowsAtOnce = 32

const passOverConflicts = " ON CONFLICT DO NOTHING"

// insertion is the statements that add 1, 2, 4 and so on rows to a table, and pass over those that conflict.
type insertion []string

func insertInto(table string, columns ...string) (statements insertion) {
	row := placeholders(len(columns))
	for rows := 1; rows <= rowsAtOnce; rows *= 2 {
		statements = append(statements,
			"INSERT INTO "+table+" ("+strings.Join(columns, ", ")+") VALUES "+row+strings.Repeat(", "+row, rows-1)+passOverConflicts)
	}
	return statements
}

// sentRows is a statement that is meant to touch each of some rows.
type sentRows[T any] struct {
	sent
	rows []T
}

// sendRows inserts as many of some rows as fill a statement.
func sendRows[T any](tx session, into insertion, rows []T, appendValues func(T, []any) []any) sentRows[T] {
	doublings := min(bits.Len(uint(len(rows))), len(into)) - 1
	rows = rows[:1<<doublings]
	values := appendValues(rows[0], nil)
	values = slices.Grow(values, len(values)*(len(rows)-1))
	for _, row := range rows[1:] {
		values = appendValues(row, values)
	}
	return sentRows[T]{tx.send(into[doublings], values...), rows}
}

func sendAllRows[T any](tx session, into insertion, rows []T, appendValues func(T, []any) []any) (inserts []sentRows[T], err error) {
	for len(rows) > 0 {
		insert := sendRows(tx, into, rows, appendValues)
		if insert.err != nil {
			return nil, insert.err
		}
		inserts, rows = append(inserts, insert), rows[len(insert.rows):]
	}
	return inserts, nil
}

func (s sentRows[T]) touchedAll() (bool, error) {
	touched, err := s.result.RowsAffected()
	return touched == int64(len(s.rows)), unavailable(err)
}

// hopeful is a runner whose inserts fail at a conflict. PostgreSQL then searches each index once for a row, and not twice.
type hopeful struct{ runner }

func (h hopeful) exec(ctx context.Context, query string, args []any) (result, error) {
	return h.runner.exec(ctx, strings.TrimSuffix(query, passOverConflicts), args)
}

// writeHopefully is for a large write, which has seldom a conflict. If it has one, it is run again as usual.
func (s *Store) writeHopefully(ctx context.Context, work func(session) error) error {
	const uniqueViolation = "23505"
	err := s.db.write(ctx, func(tx session) error { return work(session{tx.ctx, hopeful{tx.runner}}) })
	if refusal, refused := errors.AsType[*pgconn.PgError](err); refused && refusal.Code == uniqueViolation {
		return s.db.write(ctx, work)
	}
	return err
}
