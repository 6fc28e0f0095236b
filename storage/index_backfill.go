package storage

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/sluice-vault/sluice/internal/data/record"
)

// maintenanceRows keeps each background transaction short, so that requests
// get their turn between them.
const maintenanceRows = 200

// maintenanceEntries does the same where a user has many index entries.
const maintenanceEntries = 1000

// requestGrace outlasts any request under way, which may still use a retired
// index, be about to ask for a proposed one, or write to a deleted column.
const requestGrace = time.Minute

// BuildUnique builds those of the unique indexes that are not built yet. Writes
// obey them from the start. Two users with one value are a *ClashError, and
// then the index is dropped. If ctx ends first, a call soon after carries on.
func (s *Store) BuildUnique(ctx context.Context, specs []Index) error {
	var next record.Slot
	if err := s.db.reader(ctx).get(`SELECT next_slot FROM store`).scan(&next); err != nil {
		return err
	}
	for _, spec := range specs {
		if !spec.Unique || spec.Column >= next {
			continue
		}
		err := s.propose(ctx, spec)
		for more := true; more && err == nil; {
			more, err = s.backfill(ctx, func(ix index) bool { return ix.Index == spec })
		}
		if _, clash := errors.AsType[*ClashError](err); clash {
			return errors.Join(err, s.db.writeAlone(context.WithoutCancel(ctx), func(tx session) error {
				return tx.exec(`UPDATE indexes SET state = ? WHERE state = ? AND abs(column_slot) = ?`, indexDropped, indexProposed, spec.Column)
			}))
		} else if err != nil {
			return err
		}
	}
	return nil
}

func (s *Store) propose(ctx context.Context, spec Index) error {
	return s.db.writeAlone(ctx, func(tx session) error {
		indexes, err := readIndexes(tx)
		if err != nil || findIndex(indexes, spec) != nil {
			return err
		}
		return s.addIndex(tx, spec, indexProposed, beforeAll())
	})
}

// Backfill adds one batch of users to an index that is wanted and incomplete.
// It reports whether there may be more to do.
func (s *Store) Backfill(ctx context.Context) (more bool, err error) {
	if !slices.ContainsFunc(*s.indexes.Load(), index.awaitsBackfill) {
		return false, nil
	}
	if more, err = s.backfill(ctx, index.awaitsBackfill); err != nil {
		return false, err
	}
	_, err = s.Refresh(ctx)
	return more, err
}

func (s *Store) backfill(ctx context.Context, chosen func(index) bool) (more bool, err error) {
	err = s.db.writeAlone(ctx, func(tx session) error {
		indexes, err := readIndexes(tx)
		at := slices.IndexFunc(indexes, func(ix index) bool { return ix.backfill != nil && chosen(ix) })
		if more = at >= 0; err != nil || !more {
			return err
		}
		ix := indexes[at : at+1]
		batch := span{past: ix[0].backfill, rows: maintenanceRows}
		users, rest, err := s.scanUsers(tx, batch)
		if err != nil {
			return err
		}
		// Expired values must not clash, so they go first, and the batch is read again.
		if purged, err := s.purge(tx, users); purged || err != nil {
			return err
		}
		var entries []entry
		for _, user := range users {
			_, added := s.changedEntries(ix, Change{After: user})
			if entries = append(entries, added...); len(entries) >= maintenanceEntries {
				rest = user.ID[:]
				break
			}
		}
		if err := s.addEntries(tx, entries); err != nil {
			return err
		}
		// Searches now start to trust the index, so they must learn if a failover loses this.
		if rest == nil && ix[0].state == indexWanted {
			if err := advanceRevision(tx); err != nil {
				return err
			}
		}
		return tx.exec(`UPDATE indexes SET backfill = ?, touched = ? WHERE id = ?`, rest, record.Now(), ix[0].id)
	})
	return more, err
}

// clearDroppedIndex removes one batch of the entries that nothing needs.
func (s *Store) clearDroppedIndex(ctx context.Context) (more bool, err error) {
	const idle = `state != ? AND touched < ?`
	cutoff := record.At(time.Now().Add(-requestGrace))
	ids, err := column[int64](s.db.reader(ctx).get(`SELECT id FROM indexes WHERE `+idle+` LIMIT 1`, indexWanted, cutoff))
	if len(ids) == 0 {
		return false, err
	}
	return true, s.db.writeAlone(ctx, func(tx session) error {
		still, err := tx.change(`UPDATE indexes SET state = ? WHERE id = ? AND `+idle, indexDropped, ids[0], indexWanted, cutoff)
		if !still {
			return err
		}
		dropped := &index{id: ids[0]}
		entries, err := collect(tx.get(`SELECT digest, user_id FROM index_entries WHERE index_id = ? ORDER BY digest, user_id LIMIT ?`, dropped.id, maintenanceEntries),
			func(row scanner) (entry, error) {
				e := entry{index: dropped}
				err := row.Scan(&e.digest, &e.user)
				return e, err
			})
		if len(entries) > 0 || err != nil {
			return errors.Join(err, removeEntries(tx, entries))
		}
		return tx.exec(`DELETE FROM indexes WHERE id = ?`, ids[0])
	})
}
