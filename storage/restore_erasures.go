package storage

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/keyring"
)

// Restoring is what a restore is to do beside loading the backup, and what came of it.
type Restoring struct {
	// Erasures are made again, in the transaction that makes the store. It is nil if no list was given.
	Erasures []Erasure
	// Erased counts the users that they removed, and Spared those who had taken an erased user's id.
	Erased, Spared int
	// Users is how many the store then has, counting deleted ones with retained values.
	Users int64
	// BackedUp is when the backup was made, or zero if its audit log does not tell.
	BackedUp time.Time
}

// end returns the first moment that is surely after the erasure, whose time may have been cut to seconds or milliseconds.
func (e Erasure) end() time.Time {
	for _, unit := range []time.Duration{time.Second, time.Millisecond} {
		if e.Time.Truncate(unit).Equal(e.Time) {
			return e.Time.Add(unit)
		}
	}
	return e.Time.Add(time.Microsecond)
}

// finish repeats the erasures, and takes stock.
func (r restoration) finish(ctx context.Context) error {
	s := &Store{schema: r.schema}
	if err := s.keys.Load(r.master, func() ([]keyring.Wrapped, error) { return r.backup.keys, nil }); err != nil {
		return err
	}
	known, err := collect(r.db.get(selectErasures), readErasure)
	if err != nil {
		return err
	}
	if r.Erasures != nil && len(r.Erasures) == 0 && len(known) > 0 {
		return errors.New("the list of erasures is empty, though the backup knows of some: the command that saved the list may have failed")
	}
	done := map[ident.ID][]Erasure{}
	for _, erasure := range known {
		done[erasure.ID] = append(done[erasure.ID], erasure)
	}
	var erased []ident.ID
	for _, erasure := range r.Erasures {
		// One that the backup has been through is done, and whoever has the id now came later.
		same := func(e Erasure) bool { return !e.Time.Before(erasure.Time) && e.Time.Before(erasure.end()) }
		i := slices.IndexFunc(done[erasure.ID], same)
		if i >= 0 {
			done[erasure.ID] = slices.Delete(done[erasure.ID], i, i+1)
		}
		found, err := r.eraseAgain(s, erasure, i >= 0)
		if err != nil {
			return fmt.Errorf("erase %s again: %w", erasure.ID, err)
		} else if found {
			erased = append(erased, erasure.ID)
		}
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	r.Erased = len(erased)
	for ids := range slices.Chunk(erased, maxListed) {
		entry := audit.From(ctx).Open(audit.Erase, audit.Users)
		entry.Records, entry.Results, entry.Accesses.Usual.Target = ids, len(ids), audit.User
		entry.Notes = []string{"erased again by a restore"}
	}
	if r.BackedUp, err = s.newestEntry(r.db); err != nil {
		return err
	}
	return r.db.get(`SELECT count(*) FROM users`).scan(&r.Users)
}

func (r restoration) eraseAgain(s *Store, erasure Erasure, done bool) (found bool, err error) {
	if !done {
		if err := keepErasures(r.db, []Erasure{erasure}); err != nil {
			return false, err
		}
	}
	user, err := s.user(r.db, erasure.ID)
	if err != nil {
		return false, err
	}
	if user != nil && (done || !user.Created.Time().Before(erasure.end())) {
		r.Spared++
		return false, nil
	} else if done {
		return false, nil
	}
	if user != nil {
		if err := s.writeUsers(r.db, []userWrite{{Change: Change{Before: user}}}); err != nil {
			return false, err
		}
	}
	owned, err := s.disownTokens(r.db, erasure.ID)
	return user != nil || owned, err
}

// newestEntry returns the time of the log's last entry, which in a backup is the backup's own or just after it.
func (s *Store) newestEntry(db session) (newest time.Time, err error) {
	blocks, err := collect(db.get(selectBlocks+`ORDER BY first_entry DESC LIMIT 1`), s.readBlock)
	if err != nil {
		return newest, err
	} else if len(blocks) > 0 {
		newest = blocks[0].newest.Time()
	}
	pending, err := column[[]byte](db.get(`SELECT sealed FROM audit_pending ORDER BY serial DESC LIMIT 1`))
	for _, sealed := range pending {
		plain, _ := s.keys.Open(sealed, []byte("audit pending")) // Damage is for the log's own checks to report.
		entries, _ := audit.Decode(plain, 0)
		if len(entries) > 0 && entries[0].Time.After(newest) {
			newest = entries[0].Time
		}
	}
	return newest, err
}
