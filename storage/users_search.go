package storage

import (
	"bytes"
	"context"
	"iter"
	"slices"

	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
)

// A search holds one batch in memory, and is bounded by both of these.
const (
	maxBatchRows  = maxListed
	maxBatchBytes = 4 << 20
)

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
	// Sift, if it is set, may drop from a batch the users whom the caller would pass over.
	// A long scan calls it for several batches at once.
	Sift func([]*record.Record) []*record.Record
}

// Users visits users in the order of their ids, each once, gone ones included.
// It reads them in batches, so a long search sees writes made while it runs.
func (s *Store) Users(ctx context.Context, search Search) iter.Seq2[*record.Record, error] {
	return func(yield func(*record.Record, error) bool) {
		db := s.db.reader(ctx)
		switch next, err := s.planSearch(ctx, db, search); {
		case err != nil:
			yield(nil, err)
		case next == nil:
			s.scan(ctx, db, search, yield)
		default:
			s.cores.NoteCall()
			readAll(ctx, db, next, search)(yield)
		}
	}
}

// readAll visits the users of batch after batch, from where a search starts.
func readAll(ctx context.Context, db session, next batcher, search Search) iter.Seq2[*record.Record, error] {
	return func(yield func(*record.Record, error) bool) {
		span := span{past: search.start(), descending: search.Descending, rows: maxBatchRows}
		if search.Expect > 0 {
			span.rows = min(search.Expect, maxBatchRows)
		}
		for span.past != nil {
			var users []*record.Record
			err := ctx.Err()
			if err == nil {
				users, span.past, err = next(db, span)
			}
			if err != nil {
				yield(nil, err)
				return
			}
			for _, user := range users {
				if !yield(user, nil) {
					return
				}
			}
			span.rows = min(4*span.rows, maxBatchRows)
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

// afterAll sorts after every id.
func afterAll() []byte { return bytes.Repeat([]byte{0xff}, len(ident.Nil)+1) }

func (search Search) start() []byte {
	switch {
	case !search.After.IsNil():
		return search.After[:]
	case search.Descending:
		return afterAll()
	default:
		return beforeAll()
	}
}

// clause is the SQL that takes the span along a column. Its arguments are past and rows.
func (s span) clause(column string) string {
	if s.descending {
		return column + ` < ? ORDER BY ` + column + ` DESC LIMIT ?`
	}
	return column + ` > ? ORDER BY ` + column + ` LIMIT ?`
}

func (s span) compare(a, b []byte) int {
	if s.descending {
		return bytes.Compare(b, a)
	}
	return bytes.Compare(a, b)
}

// sorted puts ids in the span's order, and drops the repeats.
func (s span) sorted(ids []ident.ID) []ident.ID {
	slices.SortFunc(ids, func(a, b ident.ID) int { return s.compare(a[:], b[:]) })
	return slices.Compact(ids)
}

// scanUsers is the batcher that visits everyone.
func (s *Store) scanUsers(db session, span span) ([]*record.Record, []byte, error) {
	return s.readBatch(span.ofEveryone(db), span)
}

func (s span) ofEveryone(db session) selection {
	return db.get(selectUsers+`WHERE `+s.clause("id"), s.past, s.rows)
}

// readBatch reads a query that takes a span, and finds where the next starts.
func (s *Store) readBatch(query selection, span span) (users []*record.Record, rest []byte, err error) {
	users, cut, err := s.readUsers(query)
	if err != nil || !cut && len(users) < span.rows {
		return users, nil, err
	}
	return users, users[len(users)-1].ID[:], nil
}
