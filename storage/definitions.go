package storage

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"time"

	"github.com/sluice-vault/sluice/internal/data/binenc"
	"github.com/sluice-vault/sluice/internal/data/record"
)

// Document is one version of one definition.
type Document struct {
	Slot    record.Slot
	Version int
	Kind    string
	Body    []byte
}

func (d Document) place() []byte {
	return binenc.Writer("definition").Int(int64(d.Slot)).Count(d.Version).Text(d.Kind)
}

// Definitions is every stored version of every definition, by slot and version.
type Definitions struct {
	// Revision is 0 in a new store, and grows with every change.
	Revision  int64
	NextSlot  record.Slot
	Documents []Document
}

// Definitions reads them all, as they stood at one moment.
func (s *Store) Definitions(ctx context.Context) (Definitions, error) {
	db := s.db.reader(ctx)
	for {
		var all Definitions
		err := db.get(`SELECT revision, next_slot FROM store`).scan(&all.Revision, &all.NextSlot)
		if err != nil {
			return all, err
		}
		all.Documents, err = collect(db.get(`SELECT slot, version, kind, sealed FROM definitions ORDER BY slot, version`), s.readDocument)
		if err != nil {
			return all, err
		}
		if unchanged, err := db.get(`SELECT 1 FROM store WHERE revision = ?`, all.Revision).exists(); unchanged || err != nil {
			return all, err
		}
	}
}

func (s *Store) readDocument(rows scanner) (doc Document, err error) {
	var sealed sql.RawBytes
	if err := rows.Scan(&doc.Slot, &doc.Version, &doc.Kind, &sealed); err != nil {
		return doc, err
	}
	if doc.Body, err = s.keys.Open(sealed, doc.place()); err != nil {
		return doc, fmt.Errorf("%s in slot %d: %w", doc.Kind, doc.Slot, err)
	}
	return doc, nil
}

// Revision is one atomic change to the definitions.
type Revision struct {
	// Base is the revision that the change was made from, and Next the one that it
	// makes. That comes from [RevisionAfter], or is 0 for one more than Base.
	Base, Next int64
	NextSlot   record.Slot
	// Remove goes before Add, so a document in both is replaced.
	Remove, Add []Document
	// Indexes is every index that the definitions then ask for.
	Indexes []Index
	// Retired are the slots of the definitions that are gone altogether.
	Retired []record.Slot
	// Sweep starts a pass that purges the values of retired slots.
	Sweep bool
}

// InUseError means that live tokens need a definition that was to be retired.
type InUseError struct{ Slot record.Slot }

func (e *InUseError) Error() string { return fmt.Sprintf("tokens use slot %d", e.Slot) }

// Revise commits a change. It returns ErrStale if Base is no longer the newest
// revision, and ErrUnbuilt if a unique index must be built first.
func (s *Store) Revise(ctx context.Context, change Revision) error {
	change.Next = cmp.Or(change.Next, change.Base+1)
	lineage := boundLineage(ctx, s.Lineage())
	if err := s.audited(lineage.Bind(ctx), s.db.writeAlone, func(tx session) error { return s.revise(tx, change) }); err != nil {
		return err
	}
	lineage.extend(change.Next)
	_, _ = s.Refresh(ctx) // The change is made, and the next Refresh loads its indexes too.
	return nil
}

func (s *Store) revise(tx session, change Revision) error {
	var firstNewSlot record.Slot
	err := tx.get(`UPDATE store SET revision = ? WHERE revision = ? RETURNING next_slot`, change.Next, change.Base).scan(&firstNewSlot)
	if errors.Is(err, sql.ErrNoRows) {
		return ErrStale
	} else if err != nil {
		return err
	}
	if err := tx.exec(`UPDATE store SET next_slot = ?`, change.NextSlot); err != nil {
		return err
	}
	for _, slot := range change.Retired {
		if err := checkNoTokensUse(tx, slot); err != nil {
			return err
		}
	}
	for _, doc := range change.Remove {
		if err := tx.exec(`DELETE FROM definitions WHERE slot = ? AND version = ?`, doc.Slot, doc.Version); err != nil {
			return err
		}
	}
	for _, doc := range change.Add {
		if err := tx.exec(`INSERT INTO definitions (slot, version, kind, sealed) VALUES (?, ?, ?, ?)`,
			doc.Slot, doc.Version, doc.Kind, s.keys.Seal(doc.Body, doc.place())); err != nil {
			return err
		}
	}
	if change.Sweep {
		if err := tx.exec(`UPDATE store SET sweep = ?, sweep_again = ?`, beforeAll(), record.At(time.Now().Add(requestGrace))); err != nil {
			return err
		}
	}
	return s.reconcileIndexes(tx, change.Indexes, firstNewSlot)
}

func checkNoTokensUse(tx session, slot record.Slot) error {
	// The literal bound lets the planner use the partial index. That leaves out the
	// built-in transformers, to keep minting quick, so deleting one of those scans.
	byTransformer := `transformer_slot = ? AND transformer_slot >= 1000`
	if slot < record.FirstStoredSlot {
		byTransformer = `transformer_slot = ?`
	}
	for _, uses := range []string{`policy_slot = ?`, byTransformer} {
		if used, err := tx.get(`SELECT 1 FROM tokens WHERE `+uses+` AND (expires IS NULL OR expires > ?) LIMIT 1`, slot, record.Now()).exists(); used {
			return &InUseError{slot}
		} else if err != nil {
			return err
		}
	}
	return nil
}

// existingSlots tells which columns and purposes still exist.
func existingSlots(db session) (func(record.Slot) bool, error) {
	var next record.Slot
	if err := db.get(`SELECT next_slot FROM store`).scan(&next); err != nil {
		return nil, err
	}
	slots, err := column[record.Slot](db.get(`SELECT DISTINCT slot FROM definitions`))
	stored := make(map[record.Slot]bool, len(slots))
	for _, slot := range slots {
		stored[slot] = true
	}
	// A slot given out since this was read must not be taken for a deleted one.
	return func(slot record.Slot) bool { return slot < record.FirstStoredSlot || slot >= next || stored[slot] }, err
}
