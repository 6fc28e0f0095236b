package storage

import (
	"bytes"
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/keyring"
)

// sealedTable is a table whose column "sealed" holds blobs made by data keys.
type sealedTable struct {
	name string
	// key is the columns of the primary key, and bound the others that a row's place is made of.
	key, bound []string
	// place is what a row is sealed to, given its key and bound columns.
	place func(row []any) []byte
}

// sealedTables lists every such table. A test compares it with the schema.
func sealedTables() []sealedTable {
	serial := []string{"serial"}
	fixed := func(place string) func([]any) []byte { return func([]any) []byte { return []byte(place) } }
	return []sealedTable{
		{"definitions", []string{"slot", "version"}, []string{"kind"}, func(row []any) []byte {
			return Document{Slot: record.Slot(row[0].(int64)), Version: int(row[1].(int64)), Kind: row[2].(string)}.place()
		}},
		{"users", []string{"id"}, nil, func(row []any) []byte {
			var id ident.ID
			copy(id[:], row[0].([]byte))
			return appendUserPlace(nil, id)
		}},
		{"tokens", serial, []string{"digest"}, func(row []any) []byte { return appendTokenPlace(nil, row[1].([]byte)) }},
		{"audit_summaries", []string{"first_entry"}, []string{"next_entry"}, func(row []any) []byte {
			return run{row[0].(int64), row[1].(int64)}.place()
		}},
		{"audit_pending", serial, nil, fixed("audit pending")},
		{"audit_blocks", []string{"first_entry"}, []string{"entries", "oldest", "newest"}, func(row []any) []byte {
			b := block{first: row[0].(int64), count: row[1].(int64), oldest: record.Instant(row[2].(int64)), newest: record.Instant(row[3].(int64))}
			return b.place()
		}},
		{"audit_head", []string{"id"}, nil, fixed("audit head")},
		{"lockouts", []string{"subject"}, nil, func(row []any) []byte { return lockoutPlace(row[0].([]byte)) }},
		{"guard_counts", serial, nil, fixed("guard counts")},
		{"guard_attempts", serial, []string{"guard_slot"}, func(row []any) []byte {
			return []byte(attemptsPlace(record.Slot(row[1].(int64))))
		}},
	}
}

// selectBatch reads the key, bound and sealed columns of the rows past a key, or from the start.
func (t sealedTable) selectBatch(db session, past []any, rows int) selection {
	query := `SELECT ` + strings.Join(slices.Concat(t.key, t.bound), ", ") + `, sealed FROM ` + t.name
	if past != nil {
		query += ` WHERE ` + t.compareKey(">")
	}
	return db.get(query+` ORDER BY `+strings.Join(t.key, ", ")+` LIMIT ?`, append(slices.Clip(past), rows)...)
}

// compareKey is the SQL that compares the primary key with as many arguments.
func (t sealedTable) compareKey(operator string) string {
	return `(` + strings.Join(t.key, ", ") + `) ` + operator + ` ` + placeholders(len(t.key))
}

func placeholders(count int) string { return "(?" + strings.Repeat(", ?", count-1) + ")" }

// keyRange is the data keys from one id up to, and without, another.
type keyRange struct{ from, to uint32 }

func sealedBy(id uint32) keyRange { return keyRange{id, id + 1} }

func sealedBefore(id uint32) keyRange { return keyRange{0, id} }

// sealed reports whether a blob is of one of the keys. Blobs sort by their key's id.
func (r keyRange) sealed(blob []byte) bool {
	return bytes.Compare(blob, keyring.Mark(r.from)) >= 0 && bytes.Compare(blob, keyring.Mark(r.to)) < 0
}

// countSealed reads whole tables, and so belongs in a snapshot.
func countSealed(db session, keys keyRange) (total int64, err error) {
	for _, table := range sealedTables() {
		var rows int64
		if err := db.get(`SELECT count(*) FROM `+table.name+` WHERE sealed >= ? AND sealed < ?`,
			keyring.Mark(keys.from), keyring.Mark(keys.to)).scan(&rows); err != nil {
			return 0, err
		}
		total += rows
	}
	return total, nil
}

func (s *Store) countSealedNow(ctx context.Context, keys keyRange) (total int64, err error) {
	err = s.inSnapshot(ctx, func(db session) error {
		total, err = countSealed(db, keys)
		return err
	})
	return total, err
}

// inSnapshot does not blame the database for a snapshot that its caller cancelled.
func (s *Store) inSnapshot(ctx context.Context, work func(db session) error) error {
	if err := s.db.snapshot(ctx, work); err != nil {
		return cmp.Or(ctx.Err(), err)
	}
	return nil
}

// scanValues reads a row of any columns.
func scanValues(rows scanner, columns int) ([]any, error) {
	values, into := make([]any, columns), make([]any, columns)
	for i := range values {
		into[i] = &values[i]
	}
	return values, rows.Scan(into...)
}
