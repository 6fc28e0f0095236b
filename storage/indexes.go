package storage

import (
	"context"
	"errors"
	"slices"

	"github.com/sluice-vault/sluice/internal/data/record"
)

// ErrUnbuilt means that a unique index on a filled column must pass
// BuildUnique before a revision can ask for it.
var ErrUnbuilt = errors.New("a unique index is not built yet")

// Index describes an index on a column's live values.
type Index struct {
	Column record.Slot
	Kind   record.IndexKind
	Unique bool
}

type indexState string

const (
	// A proposed index is being built for a revision that has yet to commit.
	indexProposed indexState = "proposed"
	indexWanted   indexState = "wanted"
	// A retired index is no longer wanted. It is kept up for the searches that
	// chose it earlier, but its values need not be unique.
	indexRetired indexState = "retired"
	// A dropped index is no longer kept up, and its entries await removal.
	indexDropped indexState = "dropped"
)

type index struct {
	Index
	id       int64
	state    indexState
	backfill []byte // nil once every record is in the index
}

func (ix index) awaitsBackfill() bool { return ix.state == indexWanted && ix.backfill != nil }

// readIndexes returns the indexes that writes must keep up. They change only in
// a write that is alone, so they stay as read until a transaction ends.
func readIndexes(db session) ([]index, error) {
	return collect(db.get(`SELECT id, abs(column_slot), kind, is_unique, state, backfill FROM indexes WHERE state != ?`, indexDropped),
		func(rows scanner) (found index, err error) {
			err = rows.Scan(&found.id, &found.Column, &found.Kind, &found.Unique, &found.state, &found.backfill)
			found.Unique = found.Unique && found.state != indexRetired
			return found, err
		})
}

// loadIndexes tells searches which indexes there are.
func (s *Store) loadIndexes(ctx context.Context) error {
	indexes, err := readIndexes(s.db.reader(ctx))
	if err == nil {
		s.indexes.Store(&indexes)
	}
	return err
}

// Indexed reports whether searches can use such an index now.
func (s *Store) Indexed(column record.Slot, kind record.IndexKind) bool {
	return usableIndex(*s.indexes.Load(), column, kind) != nil
}

func usableIndex(indexes []index, column record.Slot, kind record.IndexKind) *index {
	for i := range indexes {
		if found := &indexes[i]; found.Column == column && found.Kind == kind && found.state == indexWanted && found.backfill == nil {
			return found
		}
	}
	return nil
}

func findIndex(indexes []index, spec Index) *index {
	if i := slices.IndexFunc(indexes, func(found index) bool { return found.Index == spec && found.state != indexRetired }); i >= 0 {
		return &indexes[i]
	}
	return nil
}

// reconcileIndexes adds and retires indexes until those wanted are there.
// Columns from firstNewSlot on are new, and so have no values to backfill.
func (s *Store) reconcileIndexes(tx session, wanted []Index, firstNewSlot record.Slot) error {
	indexes, err := readIndexes(tx)
	if err != nil {
		return err
	}
	anyUsers, err := tx.get(`SELECT 1 FROM users LIMIT 1`).exists()
	if err != nil {
		return err
	}
	for _, spec := range wanted {
		// Every user so far is missing a value in a new column.
		startsEmpty := spec.Column >= firstNewSlot && (spec.Kind != record.IndexMissing || !anyUsers)
		switch found := findIndex(indexes, spec); {
		case found == nil && startsEmpty:
			err = s.addIndex(tx, spec, indexWanted, nil)
		case spec.Unique && (found == nil || found.backfill != nil):
			err = ErrUnbuilt
		case found == nil:
			err = s.addIndex(tx, spec, indexWanted, beforeAll())
		case found.state == indexProposed:
			err = setIndexState(tx, found.id, indexWanted)
		}
		if err != nil {
			return err
		}
	}
	for _, found := range indexes {
		if found.state == indexWanted && !slices.Contains(wanted, found.Index) {
			if err := setIndexState(tx, found.id, indexRetired); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *Store) addIndex(tx session, spec Index, state indexState, backfill []byte) error {
	slot := int64(spec.Column)
	// A node of format 1 would write any other kind wrongly, and searches would miss users for good. One that
	// was cut off can come back later. It reads the indexes in every write, and fails at a negative slot.
	if spec.Kind != record.IndexEqual && spec.Kind != record.IndexTrigram {
		if err := s.checkNoNodeOfFormat1(tx); err != nil {
			return err
		}
		slot = -slot
	}
	return tx.exec(`INSERT INTO indexes (column_slot, kind, is_unique, state, touched, backfill) VALUES (?, ?, ?, ?, ?, ?)`,
		slot, spec.Kind, spec.Unique, state, record.Now(), backfill)
}

func setIndexState(tx session, id int64, state indexState) error {
	return tx.exec(`UPDATE indexes SET state = ?, touched = ? WHERE id = ?`, state, record.Now(), id)
}
