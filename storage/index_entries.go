package storage

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"

	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
)

// ClashError means that two users would hold one value of a unique column.
type ClashError struct{ Column record.Slot }

func (e *ClashError) Error() string { return fmt.Sprintf("column %d is unique", e.Column) }

// entry says that a user holds a term.
type entry struct {
	index  *index
	digest []byte
	user   ident.ID
}

// entryChanges is what some writes do to some indexes.
type entryChanges struct {
	indexes        []index
	removed, added []entry
}

func (s *Store) entriesOf(indexes []index, changes []Change) entryChanges {
	all := entryChanges{indexes: indexes}
	for i, change := range changes {
		removed, added := s.changedEntries(indexes, change)
		if i == 0 { // The others are likely to be alike.
			all.added = make([]entry, 0, min(len(added), entriesPerRow)*len(changes))
		}
		all.removed, all.added = append(all.removed, removed...), append(all.added, added...)
	}
	slices.SortFunc(all.removed, compareEntries)
	slices.SortFunc(all.added, compareEntries)
	return all
}

// areFor reports whether the changes hold for these indexes too.
func (c entryChanges) areFor(indexes []index) bool {
	return slices.EqualFunc(c.indexes, indexes, func(a, b index) bool { return a.id == b.id && a.Index == b.Index })
}

// compareEntries is the table's own order, in which each page is visited once.
func compareEntries(a, b entry) int {
	if a.index.id != b.index.id {
		return cmp.Compare(a.index.id, b.index.id)
	}
	if order := bytes.Compare(a.digest, b.digest); order != 0 {
		return order
	}
	return ident.Compare(a.user, b.user)
}

func removeEntries(tx session, entries []entry) error {
	for _, e := range entries {
		if err := tx.exec(`DELETE FROM index_entries WHERE index_id = ? AND digest = ? AND user_id = ?`, e.index.id, e.digest, e.user[:]); err != nil {
			return err
		}
	}
	return nil
}

var intoEntries = insertInto("index_entries", "index_id", "digest", "user_id", "is_unique")

func (s *Store) addEntries(tx session, entries []entry) error {
	// Writers that want the same unique values wait for them in one order.
	slices.SortFunc(entries, compareEntries)
	inserts, err := sendAllRows(tx, intoEntries, entries, func(e entry, values []any) []any {
		return append(values, e.index.id, e.digest, e.user[:], e.index.Unique)
	})
	if err != nil {
		return err
	}
	for _, insert := range inserts {
		if err := s.contestMissing(tx, insert); err != nil {
			return err
		}
	}
	return nil
}

// contestMissing sees to the unique entries that an insert may have passed over.
func (s *Store) contestMissing(tx session, insert sentRows[entry]) error {
	if !slices.ContainsFunc(insert.rows, func(e entry) bool { return e.index.Unique }) {
		return nil // Not asking saves a round trip.
	}
	if added, err := insert.touchedAll(); added || err != nil {
		return err
	}
	for _, e := range insert.rows {
		if !e.index.Unique {
			continue
		}
		if err := s.contest(tx, e); err != nil {
			return err
		}
	}
	return nil
}

// contest adds an entry whose unique value was taken, if its holder has no right to it.
func (s *Store) contest(tx session, e entry) error {
	holders, err := column[ident.ID](tx.get(`SELECT user_id FROM index_entries WHERE index_id = ? AND digest = ?`, e.index.id, e.digest))
	if err != nil || slices.Contains(holders, e.user) {
		return err
	}
	if len(holders) == 0 { // It was given up a moment ago.
		return s.addEntries(tx, []entry{e})
	}
	// The holder's value may have expired, and only be waiting for the purge.
	holder, err := s.user(tx, holders[0])
	if err != nil {
		return err
	} else if holder == nil {
		return ErrStale
	}
	if purged, err := s.purge(tx, []*record.Record{holder}); err != nil {
		return err
	} else if purged {
		return s.addEntries(tx, []entry{e})
	}
	return &ClashError{e.index.Column}
}
