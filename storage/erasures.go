package storage

import (
	"context"
	"iter"
	"time"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
)

// Erasure says that a user was erased. A later user can have the same id.
type Erasure struct {
	ID   ident.ID  `json:"id"`
	Time time.Time `json:"time"`
}

func keepErasures(tx session, erasures []Erasure) error {
	for _, erasure := range erasures {
		if err := tx.exec(`INSERT INTO erasures (erased, user_id) VALUES (?, ?) ON CONFLICT DO NOTHING`, record.At(erasure.Time), erasure.ID); err != nil {
			return err
		}
	}
	return nil
}

// unlistedErasures returns those that the first release made, which kept them in the audit log alone.
func unlistedErasures(entries []*audit.Entry) (erasures []Erasure) {
	for _, e := range entries {
		if e.Action == audit.Erase && e.Outcome == audit.Allowed && e.Accesses.Usual.Target == audit.Unrecorded {
			for _, id := range e.Records {
				erasures = append(erasures, Erasure{id, e.Time})
			}
		}
	}
	return erasures
}

// listLoggedErasures does for the end of the log what summing it up will.
func (s *Store) listLoggedErasures(ctx context.Context) error {
	tail, err := unsummarized(s.db.reader(ctx))
	if err != nil {
		return err
	}
	var entries []*audit.Entry
	for entry, err := range s.entriesIn(ctx, []run{tail}, func(e *audit.Entry) bool { return e.Action == audit.Erase }) {
		if err != nil {
			return err
		}
		entries = append(entries, entry)
	}
	if erasures := unlistedErasures(entries); len(erasures) > 0 {
		return s.db.write(ctx, func(tx session) error { return keepErasures(tx, erasures) })
	}
	return nil
}

// Erasures yields them in the order of their times and then their ids, past one if that is not nil.
func (s *Store) Erasures(ctx context.Context, past *Erasure, descending bool) iter.Seq2[Erasure, error] {
	beyond, order := `WHERE (erased, user_id) > (?, ?) `, `ORDER BY erased, user_id `
	if descending {
		beyond, order = `WHERE (erased, user_id) < (?, ?) `, `ORDER BY erased DESC, user_id DESC `
	}
	return func(yield func(Erasure, error) bool) {
		db, err := s.db.reader(ctx), s.listLoggedErasures(ctx)
		for from, more := past, true; more && err == nil; {
			query := db.get(selectErasures+order+`LIMIT ?`, maxListed)
			if from != nil {
				query = db.get(selectErasures+beyond+order+`LIMIT ?`, record.At(from.Time), from.ID, maxListed)
			}
			var batch []Erasure
			if batch, err = collect(query, readErasure); err != nil {
				break
			}
			for _, erasure := range batch {
				if from = &erasure; !yield(erasure, nil) {
					return
				}
			}
			more, err = len(batch) == maxListed, ctx.Err()
		}
		if err != nil {
			yield(Erasure{}, err)
		}
	}
}

const selectErasures = `SELECT erased, user_id FROM erasures `

func readErasure(rows scanner) (erasure Erasure, err error) {
	var at record.Instant
	err = rows.Scan(&at, &erasure.ID)
	erasure.Time = at.Time()
	return erasure, err
}
