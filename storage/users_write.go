package storage

import (
	"context"
	"database/sql"
	"errors"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
)

// Change replaces one user's record.
type Change struct {
	// Before is the record as it was read, or nil to create it.
	Before *record.Record
	// After is nil to remove the record.
	After *record.Record
}

func (c Change) id() ident.ID {
	if c.After != nil {
		return c.After.ID
	}
	return c.Before.ID
}

// Update commits the changes that plan computes, all or none. If another write
// got to one of the records first it calls plan again, so plan must read them
// afresh each time. No lock on the database is held while plan runs. A value
// that a unique index already has is a *ClashError.
func (s *Store) Update(ctx context.Context, plan func() ([]Change, error)) error {
	claim := s.claims.begin()
	defer claim.release()
	for attempt := 0; ; attempt++ {
		changes, err := plan()
		if err != nil || len(changes) == 0 {
			return err
		}
		if err = ErrStale; !claim.contested(changes) {
			err = s.commitUsers(ctx, changes)
		}
		if !errors.Is(err, ErrStale) {
			return err
		}
		if err := claim.acquire(ctx, changes); err != nil {
			return err
		}
		// Claims reach only this process; rivals on other nodes part by chance.
		if attempt > 1 {
			time.Sleep(rand.N(time.Duration(min(attempt, 50)) * time.Millisecond))
		}
	}
}

func (s *Store) commitUsers(ctx context.Context, changes []Change) error {
	var (
		w        write
		indexing sync.WaitGroup
	)
	index := func() { w.entries = s.entriesOf(*s.indexes.Load(), changes) }
	if len(changes) > smallWriteRows {
		indexing.Go(index)
	} else {
		index()
	}
	w.users = s.sealAll(changes)
	indexing.Wait()
	for _, user := range w.users {
		if w.bytes += len(user.sealed); user.Before != nil {
			w.bytes += max(user.Before.Size()-len(user.sealed), 0) // Freed pages are overwritten too.
		}
	}
	return s.commit(ctx, &w)
}

func (c entryChanges) rows() int { return (len(c.removed) + len(c.added)) / entriesPerRow }

// userWrite is a change with its encryption done, to keep that out of the transaction.
type userWrite struct {
	Change
	sealed []byte
}

// sealAll orders the writes by id, so that two transactions never each hold a row that the other awaits.
func (s *Store) sealAll(changes []Change) []userWrite {
	writes := make([]userWrite, len(changes))
	for i, change := range changes {
		writes[i].Change = change
		if change.After != nil {
			writes[i].sealed = s.keys.Seal(change.After.Encode(), appendUserPlace(nil, change.After.ID))
		}
	}
	slices.SortStableFunc(writes, compareWrites)
	return writes
}

func compareWrites(a, b userWrite) int { return ident.Compare(a.id(), b.id()) }

func (s *Store) writeUsers(tx session, writes []userWrite) error {
	return s.writePrepared(tx, writes, entryChanges{})
}

// writePrepared uses entries that were computed earlier, unless the indexes have changed since.
func (s *Store) writePrepared(tx session, writes []userWrite, entries entryChanges) error {
	indexes, err := readIndexes(tx)
	if err != nil {
		return err
	}
	if !entries.areFor(indexes) {
		changes := make([]Change, len(writes))
		for i, write := range writes {
			changes[i] = write.Change
		}
		entries = s.entriesOf(indexes, changes)
	}
	var statements []sentRows[userWrite]
	for rest := writes; len(rest) > 0; {
		statement := sendUsers(tx, rest)
		if statement.err != nil {
			return statement.err
		}
		statements, rest = append(statements, statement), rest[len(statement.rows):]
	}
	for _, statement := range statements {
		if written, err := statement.touchedAll(); err != nil {
			return err
		} else if !written {
			return ErrStale
		}
	}
	// Every old entry goes before any new one comes, so that a clash is with a
	// record's final state.
	if err := removeEntries(tx, entries.removed); err != nil {
		return err
	}
	return s.addEntries(tx, entries.added)
}

var intoUsers = insertInto("users", "id", "stamp", "expires", "sealed")

// sendUsers sends the first of the writes, or several if they all create users.
func sendUsers(tx session, writes []userWrite) sentRows[userWrite] {
	var statement sent
	switch w := writes[0]; {
	case w.Before == nil:
		creations := writes[:min(len(writes), rowsAtOnce)]
		if other := slices.IndexFunc(creations, func(w userWrite) bool { return w.Before != nil }); other >= 0 {
			creations = creations[:other]
		}
		return sendRows(tx, intoUsers, creations, func(w userWrite, values []any) []any {
			return append(values, w.After.ID[:], rand.Int64(), expiry(w.After.NextExpiry()), w.sealed)
		})
	case w.After == nil:
		statement = tx.send(`DELETE FROM users WHERE id = ? AND stamp = ?`, w.Before.ID, w.Before.Stamp)
	default:
		statement = tx.send(`UPDATE users SET stamp = ?, expires = ?, sealed = ? WHERE id = ? AND stamp = ?`,
			rand.Int64(), expiry(w.After.NextExpiry()), w.sealed, w.Before.ID, w.Before.Stamp)
	}
	return sentRows[userWrite]{statement, writes[:1]}
}

// Erase removes a user's record, soft-deleted values included, and the tokens
// that accessors minted from this user alone. It reports whether there was any,
// and then lists the erasure for good.
func (s *Store) Erase(ctx context.Context, id ident.ID) (found bool, err error) {
	seen, err := s.User(ctx, id)
	if err != nil {
		return false, err
	}
	entries, size := entryChanges{}, 0
	if seen != nil {
		entries, size = s.entriesOf(*s.indexes.Load(), []Change{{Before: seen}}), seen.Size()
	}
	done, err := s.takeBulkTurn(ctx, entries.rows(), size)
	if err != nil {
		return false, err
	}
	defer done()
	erase := func(tx session) error {
		at := record.Now()
		if err := s.db.lock(tx, lock{topic: lockOwners}); err != nil {
			return err
		}
		user, err := s.user(tx, id)
		if err != nil {
			return err
		}
		if user != nil {
			if seen == nil || seen.Stamp != user.Stamp {
				entries = entryChanges{}
			}
			if err := s.writePrepared(tx, []userWrite{{Change: Change{Before: user}}}, entries); err != nil {
				return err
			}
		}
		owned, err := s.disownTokens(tx, id)
		if err == nil && user == nil && !owned {
			return sql.ErrNoRows // so that no entry says that it was erased
		} else if err != nil {
			return err
		}
		if user != nil { // A restore compares the two times, and another node's clock can be ahead.
			at = max(at, user.Created)
		}
		return keepErasures(tx, []Erasure{{id, at.Time()}})
	}
	for err = ErrStale; errors.Is(err, ErrStale); {
		err = s.writeAudited(ctx, erase)
	}
	if errors.Is(err, sql.ErrNoRows) {
		return false, nil
	}
	return err == nil, err
}
