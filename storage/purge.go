package storage

import (
	"context"
	"errors"

	"github.com/sluice-vault/sluice/internal/data/record"
)

// Maintain does one batch of each kind of background work: backfilling indexes, summing up
// the audit log, and purging what has expired or been deleted. It reports whether there may be
// more. Progress is stored, so the work goes on after a restart.
func (s *Store) Maintain(ctx context.Context) (more bool, err error) {
	for _, job := range []func(context.Context) (bool, error){
		s.Backfill, s.purgeExpiredValues, s.sweep, s.clearDroppedIndex, s.SummarizeAudit,
		s.expiredRows("tokens"), s.expiredRows("guard_counts"), s.expiredRows("guard_attempts"),
	} {
		worked, failed := job(ctx)
		more, err = more || worked && failed == nil, errors.Join(err, failed)
	}
	return more, err
}

// purge rewrites those of the users that hold something that nobody can see any
// more, and reports whether there were any.
func (s *Store) purge(tx session, users []*record.Record) (bool, error) {
	exists, err := existingSlots(tx)
	if err != nil {
		return false, err
	}
	var changes []Change
	for _, user := range users {
		if pruned := user.Clone(); pruned.Prune(exists, record.Now()) {
			if pruned.Gone && len(pruned.SoftDeleted) == 0 {
				pruned = nil
			}
			changes = append(changes, Change{Before: user, After: pruned})
		}
	}
	if len(changes) == 0 {
		return false, nil
	}
	return true, s.writeUsers(tx, s.sealAll(changes))
}

func (s *Store) purgeExpiredValues(ctx context.Context) (more bool, err error) {
	users, _, err := s.readUsers(s.db.reader(ctx).get(selectUsers+`WHERE expires <= ? ORDER BY expires LIMIT ?`, record.Now(), maintenanceRows))
	if len(users) == 0 || err != nil {
		return false, err
	}
	err = s.db.write(ctx, func(tx session) (err error) {
		more, err = s.purge(tx, users)
		return err
	})
	if errors.Is(err, ErrStale) {
		return true, nil
	}
	return more, err
}

// expiredRows returns the job that deletes a table's expired rows.
func (s *Store) expiredRows(table string) func(context.Context) (bool, error) {
	expired := `SELECT serial FROM ` + table + ` WHERE expires <= ? ORDER BY expires LIMIT ?`
	return func(ctx context.Context) (more bool, err error) {
		if more, err = s.db.reader(ctx).get(expired, record.Now(), 1).exists(); !more {
			return false, err
		}
		return true, s.db.write(ctx, func(tx session) error {
			return tx.exec(`DELETE FROM `+table+` WHERE serial`+s.schema.oneOf(expired), record.Now(), maintenanceRows)
		})
	}
}

// sweep purges the next batch of users, after a column or purpose was deleted.
func (s *Store) sweep(ctx context.Context) (more bool, err error) {
	if more, err = s.db.reader(ctx).get(`SELECT 1 FROM store WHERE sweep IS NOT NULL OR sweep_again <= ?`, record.Now()).exists(); !more {
		return false, err
	}
	return true, s.db.writeAlone(ctx, func(tx session) error {
		if err := tx.exec(`UPDATE store SET sweep = ?, sweep_again = NULL WHERE sweep_again <= ?`, beforeAll(), record.Now()); err != nil {
			return err
		}
		batch := span{rows: maintenanceRows}
		if err := tx.get(`SELECT sweep FROM store`).scan(&batch.past); err != nil || batch.past == nil {
			return err
		}
		users, rest, err := s.scanUsers(tx, batch)
		if err == nil {
			_, err = s.purge(tx, users)
		}
		if err != nil {
			return err
		}
		return tx.exec(`UPDATE store SET sweep = ?`, rest)
	})
}
