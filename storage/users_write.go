package storage

import (
	"context"
	"database/sql"
	"errors"
	"math/rand/v2"
	"slices"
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
			writes := s.sealAll(changes)
			err = s.writeAudited(ctx, func(tx session) error { return s.writeUsers(tx, writes) })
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
			writes[i].sealed = s.keys.Seal(change.After.Encode(), userPlace(change.After.ID))
		}
	}
	slices.SortStableFunc(writes, func(a, b userWrite) int { return ident.Compare(a.id(), b.id()) })
	return writes
}

func (s *Store) writeUsers(tx session, writes []userWrite) error {
	indexes, err := readIndexes(tx)
	if err != nil {
		return err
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
	var removed, added []entry
	for _, write := range writes {
		lost, gained := s.changedEntries(indexes, write.Change)
		removed, added = append(removed, lost...), append(added, gained...)
	}
	if err := removeEntries(tx, removed); err != nil {
		return err
	}
	return s.addEntries(tx, added)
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
// that accessors minted from this user alone. It reports whether there was any.
func (s *Store) Erase(ctx context.Context, id ident.ID) (found bool, err error) {
	erase := func(tx session) error {
		if err := s.db.lock(tx, lock{topic: lockOwners}); err != nil {
			return err
		}
		user, err := s.user(tx, id)
		if err != nil {
			return err
		}
		if user != nil {
			if err := s.writeUsers(tx, []userWrite{{Change: Change{Before: user}}}); err != nil {
				return err
			}
		}
		owned, err := disownTokens(tx, id)
		if err == nil && user == nil && !owned {
			return sql.ErrNoRows // so that no entry says that it was erased
		}
		return err
	}
	for err = ErrStale; errors.Is(err, ErrStale); {
		err = s.writeAudited(ctx, erase)
	}
	if errors.Is(err, sql.ErrNoRows) {
		return false, nil
	}
	return err == nil, err
}
