package storage

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/keyring"
)

const rowsPerInsert = 64

// restoration fills an empty database in one transaction. It makes the schema
// that the backup had, loads the rows, and then migrates them as a start would.
type restoration struct {
	*Restoring
	master keyring.MasterKey
	backup *backupReader
	schema schema
	// tx takes migrations as they are written, and db takes SQL with parameters.
	tx *sql.Tx
	db session
}

func (r restoration) run(ctx context.Context) error {
	steps, err := r.schema.steps()
	if err != nil {
		return err
	}
	last := slices.IndexFunc(steps, func(step migrationStep) bool { return step.version == r.backup.schema })
	if last < 0 {
		return fmt.Errorf("the backup was made by a newer version of Sluice (schema %d, and this version knows %d): upgrade Sluice",
			r.backup.schema, steps[len(steps)-1].version)
	}
	if err := runSteps(ctx, r.tx, steps[:last+1]); err != nil {
		return err
	}
	if err := r.loadTables(ctx); err != nil {
		return err
	}
	if err := runSteps(ctx, r.tx, steps[last+1:]); err != nil {
		return err
	}
	if err := r.schema.recordVersions(ctx, r.tx, noVersion, steps); err != nil {
		return err
	}
	trail := audit.From(ctx)
	trail.Open(actionRestore, auditedStore())
	if err := r.finish(audit.With(ctx, trail)); err != nil {
		return err
	}
	return trail.Commit(func(entries []*audit.Entry) error {
		return r.db.exec(`INSERT INTO audit_pending (sealed) VALUES (?)`, r.backup.ring.Seal(audit.Encode(entries), []byte("audit pending")))
	})
}

func (r restoration) loadTables(ctx context.Context) error {
	for {
		table, err := r.backup.nextTable()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil {
			err = r.loadRows(ctx, table)
		}
		if err == nil && table.lastSerial > 0 {
			err = r.continueSerial(table)
		}
		if err != nil {
			return err
		}
	}
}

func (r restoration) loadRows(ctx context.Context, table backupTable) error {
	_, booleans, err := r.schema.describeTable(r.db, table.name)
	if err != nil {
		return err
	}
	for more := true; more; {
		var values []any
		for size := 0; more && size < maxBatchBytes && len(values) < rowsPerInsert*len(table.columns); {
			row, rowSize, err := r.backup.nextRow(table)
			if err != nil {
				return err
			}
			for i, value := range row {
				if booleans[table.columns[i]] && value != nil {
					row[i] = value != int64(0)
				}
			}
			values, size, more = append(values, row...), size+rowSize, row != nil
		}
		if err := errors.Join(ctx.Err(), r.insert(table, values)); err != nil {
			return err
		}
	}
	return nil
}

func (r restoration) insert(table backupTable, values []any) error {
	if len(values) == 0 {
		return nil
	}
	rows := slices.Repeat([]string{placeholders(len(table.columns))}, len(values)/len(table.columns))
	return r.db.exec(`INSERT INTO `+table.name+` (`+strings.Join(table.columns, ", ")+`) VALUES `+strings.Join(rows, ", "), values...)
}

func (r restoration) continueSerial(table backupTable) error {
	if r.schema == postgresSchema {
		return r.db.exec(`SELECT setval(pg_get_serial_sequence(?, ?), ?)`, table.name, table.serial, table.lastSerial)
	}
	if err := r.db.exec(`DELETE FROM sqlite_sequence WHERE name = ?`, table.name); err != nil {
		return err
	}
	return r.db.exec(`INSERT INTO sqlite_sequence (name, seq) VALUES (?, ?)`, table.name, table.lastSerial)
}
