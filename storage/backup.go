package storage

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/data/binenc"
	"github.com/sluice-vault/sluice/internal/fault"
)

// backupTables lists the tables of a backup, each after those that it refers
// to. A test compares it with the schema.
func backupTables() []backupTable {
	return []backupTable{
		{name: "store"}, {name: "keys"}, {name: "definitions"}, {name: "users"},
		{name: "erasures"}, {name: "audit_summaries"},
		{name: "indexes", serial: "id"}, {name: "index_entries"},
		{name: "tokens", serial: "serial"}, {name: "token_owners"},
		{name: "audit_pending", serial: "serial"}, {name: "audit_blocks"}, {name: "audit_head"}, {name: "audit_subjects"},
		{name: "guard_counts", serial: "serial"}, {name: "guard_attempts", serial: "serial"}, {name: "lockouts"},
	}
}

func auditedStore() audit.Resource { return audit.Resource{Kind: "store", Name: "store"} }

// Backup writes the store as it stands at one moment, still sealed, while other
// calls go on. The audit log has its entry before the first byte is written.
func (s *Store) Backup(ctx context.Context, out io.Writer) error {
	audit.From(ctx).Open(actionBackup, auditedStore())
	if err := s.CommitAudit(ctx); err != nil {
		return err
	}
	return s.inSnapshot(ctx, func(db session) error {
		frames, err := s.startBackup(db, out)
		if err != nil {
			return err
		}
		records := bufio.NewWriterSize(frames, maxFrameBytes)
		for _, table := range backupTables() {
			if err := s.backUpTable(ctx, db, table, records); err != nil {
				return fmt.Errorf("back up %s: %w", table.name, err)
			}
		}
		if err := records.Flush(); err != nil {
			return err
		}
		return frames.end()
	})
}

func (s *Store) startBackup(db session, out io.Writer) (*frameWriter, error) {
	keys, err := readKeys(db)
	if err != nil {
		return nil, err
	}
	header := backupHeader{keys: keys.wrapped()}
	if err := db.get(`SELECT max(version_id) FROM migrations`).scan(&header.schema); err != nil {
		return nil, err
	}
	// A newer node has migrated the store under this one, which would leave out its tables.
	if known, err := sqliteSchema.steps(); err != nil {
		return nil, err
	} else if header.schema > known[len(known)-1].version {
		return nil, fault.Conflict.New("a newer version of Sluice has upgraded the store; back it up with that version")
	}
	payload := header.encode()
	if len(payload) > maxFrameBytes {
		return nil, fault.Conflict.New("the store has too many keys for a backup; retire some")
	}
	frames, err := newFrameWriter(out, s.keys.BackupMAC())
	if err != nil {
		return nil, err
	}
	return frames, frames.writeFrame(payload)
}

func (s *Store) backUpTable(ctx context.Context, db session, table backupTable, records *bufio.Writer) (err error) {
	if table.columns, _, err = s.schema.describeTable(db, table.name); err != nil {
		return err
	}
	if table.serial != "" {
		if table.lastSerial, err = s.lastSerial(db, table); err != nil {
			return err
		}
	}
	if err := writeRecord(records, table.encode()); err != nil {
		return err
	}
	var record binenc.Writer
	if err := db.get(`SELECT * FROM ` + table.name).each(func(rows scanner) error {
		row, err := scanValues(rows, len(table.columns))
		if err == nil {
			record, err = appendRow(record[:0], row)
		}
		if err = errors.Join(err, ctx.Err()); err != nil {
			return err
		}
		return writeRecord(records, record)
	}); err != nil {
		return err
	}
	return writeRecord(records, nil)
}

// describeTable returns a table's columns, and which of them the database takes booleans for.
func (s schema) describeTable(db session, table string) (columns []string, booleans map[string]bool, err error) {
	booleans = map[string]bool{}
	columns, err = collect(db.get(s.columns, table), func(row scanner) (name string, err error) {
		var boolean bool
		err = row.Scan(&name, &boolean)
		booleans[name] = boolean
		return name, err
	})
	if err == nil && columns == nil {
		err = fmt.Errorf("there is no table %s", table)
	}
	return columns, booleans, err
}

// lastSerial is carried over so that the numbers of deleted rows are not given again.
func (s *Store) lastSerial(db session, table backupTable) (int64, error) {
	sequence := db.get(`SELECT coalesce(max(seq), 0) FROM sqlite_sequence WHERE name = ?`, table.name)
	if s.schema == postgresSchema {
		sequence = db.get(`SELECT coalesce(pg_sequence_last_value(pg_get_serial_sequence(?, ?)), 0)`, table.name, table.serial)
	}
	var given, highest int64
	err := errors.Join(sequence.scan(&given), db.get(`SELECT coalesce(max(`+table.serial+`), 0) FROM `+table.name).scan(&highest))
	return max(given, highest), err
}
