package storage

import (
	"bytes"
	"context"
	"database/sql"
	"fmt"
	"iter"

	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
)

// A search holds one batch in memory, and is bounded by both of these.
const (
	maxBatchRows  = maxListed
	maxBatchBytes = 4 << 20
)

// limit takes its number as an argument. SQLite would prepare the statement
// again at every run if that were a bare parameter.
const limit = `LIMIT CAST(? AS BIGINT)`

const selectUsers = `SELECT id, stamp, sealed FROM users `

// Search says which users to visit.
type Search struct {
	// Plan narrows the search, given which indexes can be used. Without one,
	// or if it does not narrow, every user is visited.
	Plan func(indexed func(record.Slot, record.IndexKind) bool) (probes []record.Probe, narrowed bool)
	// SoftDeleted is set if the plan is about soft-deleted values, which no index holds.
	SoftDeleted bool
	// After is the id to start past, if it is not nil.
	After      ident.ID
	Descending bool
	// Expect is how many users the caller will probably take, or 0.
	Expect int
}

// User reads one user, which may be gone. It returns nil if there is none.
func (s *Store) User(ctx context.Context, id ident.ID) (*record.Record, error) {
	return s.user(s.db.reader(ctx), id)
}

func (s *Store) user(db session, id ident.ID) (*record.Record, error) {
	users, _, err := s.readUsers(db.get(selectUsers+`WHERE id = ?`, id[:]))
	if len(users) == 0 {
		return nil, err
	}
	return users[0], err
}

// Users visits users in the order of their ids, each once, gone ones included.
// It reads them in batches, so a long search sees writes made while it runs.
func (s *Store) Users(ctx context.Context, search Search) iter.Seq2[*record.Record, error] {
	return func(yield func(*record.Record, error) bool) {
		db := s.db.reader(ctx)
		next, err := s.planSearch(ctx, db, search)
		span := span{past: search.start(), descending: search.Descending, rows: maxBatchRows}
		if search.Expect > 0 {
			span.rows = min(search.Expect, maxBatchRows)
		}
		for err == nil && span.past != nil {
			var users []*record.Record
			if err = ctx.Err(); err == nil {
				users, span.past, err = next(db, span)
			}
			if err != nil {
				break
			}
			for _, user := range users {
				if !yield(user, nil) {
					return
				}
			}
			span.rows = min(4*span.rows, maxBatchRows)
		}
		if err != nil {
			yield(nil, err)
		}
	}
}

// span is where a batch starts, which way it goes, and how long it may be.
type span struct {
	past       []byte
	descending bool
	rows       int
}

// batcher reads one batch. It returns where the next starts, or nil at the end.
type batcher func(db session, span span) (users []*record.Record, rest []byte, err error)

// beforeAll sorts before every id.
func beforeAll() []byte { return []byte{0} }

func (search Search) start() []byte {
	switch {
	case !search.After.IsNil():
		return search.After[:]
	case search.Descending:
		return bytes.Repeat([]byte{0xff}, len(ident.Nil)+1)
	default:
		return beforeAll()
	}
}

// clause is the SQL that takes the span along a column. Its arguments are past and rows.
func (s span) clause(column string) string {
	if s.descending {
		return column + ` < ? ORDER BY ` + column + ` DESC ` + limit
	}
	return column + ` > ? ORDER BY ` + column + ` ` + limit
}

func (s span) compare(a, b []byte) int {
	if s.descending {
		return bytes.Compare(b, a)
	}
	return bytes.Compare(a, b)
}

// scanUsers is the batcher that visits everyone.
func (s *Store) scanUsers(db session, span span) ([]*record.Record, []byte, error) {
	return s.readBatch(db.get(selectUsers+`WHERE `+span.clause("id"), span.past, span.rows), span)
}

// readBatch reads a query that takes a span, and finds where the next starts.
func (s *Store) readBatch(query selection, span span) (users []*record.Record, rest []byte, err error) {
	users, cut, err := s.readUsers(query)
	if err != nil || !cut && len(users) < span.rows {
		return users, nil, err
	}
	return users, users[len(users)-1].ID[:], nil
}

// readUsers opens a query's rows, and reports whether it stopped for their size.
func (s *Store) readUsers(query selection) (users []*record.Record, cut bool, err error) {
	var (
		id     ident.ID
		stamp  int64
		sealed sql.RawBytes
		size   int
	)
	err = query.each(func(rows *sql.Rows) error {
		if err := rows.Scan(&id, &stamp, &sealed); err != nil {
			return err
		}
		user, err := s.openUser(id, sealed)
		if err != nil {
			return fmt.Errorf("user %s: %w", id, err)
		}
		user.ID, user.Stamp = id, stamp
		users = append(users, user)
		if size += len(sealed); size > maxBatchBytes {
			cut = true
			return errEnough
		}
		return nil
	})
	return users, cut, err
}

func (s *Store) openUser(id ident.ID, sealed []byte) (*record.Record, error) {
	plain, err := s.keys.Open(sealed, userPlace(id))
	if err != nil {
		return nil, err
	}
	return record.Decode(plain)
}

func userPlace(id ident.ID) []byte { return append(append(make([]byte, 0, 20), "user"...), id[:]...) }
