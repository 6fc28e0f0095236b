package storage

import (
	"context"
	"slices"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/keyring"
)

// ResealProgress is how far re-sealing has come, in rows.
type ResealProgress struct {
	Resealed int64 `json:"resealed"`
	// Remaining is the rows still under older keys. At the end, they are the
	// rows that cannot be opened because they are damaged.
	Remaining int64 `json:"remaining"`
}

// Reseal seals anew, with the current data key, all that older ones sealed. It
// reports before it starts, after each batch, and at the end. It keeps no state:
// a call after an interruption passes over the rows that are done.
func (s *Store) Reseal(ctx context.Context, report func(ResealProgress) error) error {
	keys, err := readKeys(s.db.reader(ctx))
	if err != nil {
		return err
	}
	current := keys.current(keyring.Data)
	audit.From(ctx).Open(actionReseal, current.audited())
	if err := s.CommitAudit(ctx); err != nil {
		return err
	}
	job := resealing{Store: s, older: sealedBefore(current.ID), report: report}
	// A write that sealed before the rotation can land behind a pass, so each is followed by a count.
	for advanced := true; ; {
		if job.Remaining, err = s.countSealedNow(ctx, job.older); err != nil {
			return err
		}
		if err := report(job.ResealProgress); err != nil || job.Remaining == 0 || !advanced {
			return err
		}
		before := job.Resealed
		for _, table := range sealedTables() {
			if err := job.passOver(ctx, table); err != nil {
				return err
			}
		}
		advanced = job.Resealed > before
	}
}

type resealing struct {
	*Store
	ResealProgress
	older  keyRange
	report func(ResealProgress) error
}

// resealedRow is a row with its encryption done, to keep that out of the transaction.
type resealedRow struct {
	key           []any
	before, after []byte
}

func (r *resealing) passOver(ctx context.Context, table sealedTable) error {
	var past []any
	for ctx.Err() == nil {
		batch, last, err := r.readBatch(r.db.reader(ctx), table, past)
		if err != nil || last == nil {
			return err
		}
		if past = last; len(batch) == 0 {
			continue
		}
		if err := r.db.write(ctx, func(tx session) error { return replaceBlobs(tx, table, batch) }); err != nil {
			return err
		}
		r.Resealed += int64(len(batch))
		r.Remaining = max(0, r.Remaining-int64(len(batch)))
		if err := r.report(r.ResealProgress); err != nil {
			return err
		}
	}
	return ctx.Err()
}

// readBatch also returns the key of the last row that it read, or nil at the end.
func (r *resealing) readBatch(db session, table sealedTable, past []any) (batch []resealedRow, last []any, err error) {
	// A tool does not follow the keys as a node does, and they may rotate during a long pass.
	if _, err := r.Refresh(db.ctx); err != nil {
		return nil, nil, err
	}
	size := 0
	err = table.selectBatch(db, past, maintenanceRows).each(func(rows scanner) error {
		row, err := scanValues(rows, len(table.key)+len(table.bound)+1)
		if err != nil {
			return err
		}
		last = row[:len(table.key)]
		sealed := row[len(row)-1].([]byte)
		if r.older.sealed(sealed) {
			place := table.place(row)
			if plain, err := r.keys.Open(sealed, place); err == nil {
				batch = append(batch, resealedRow{last, sealed, r.keys.Seal(plain, place)})
			}
		}
		if size += len(sealed); size > maxBatchBytes {
			return errEnough
		}
		return nil
	})
	return batch, last, err
}

// replaceBlobs leaves alone a row that was written since it was read. It keeps a
// user's stamp, so a write that is being computed does not have to start again.
func replaceBlobs(tx session, table sealedTable, batch []resealedRow) error {
	update := `UPDATE ` + table.name + ` SET sealed = ? WHERE sealed = ? AND ` + table.compareKey("=")
	for _, row := range batch {
		if err := tx.exec(update, slices.Concat([]any{row.after, row.before}, row.key)...); err != nil {
			return err
		}
	}
	return nil
}
