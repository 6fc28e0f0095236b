package catalog

import (
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/data/selector"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/storage"
)

// Selection says which users an accessor or mutator is about.
type Selection struct {
	Where string `json:"where_clause"`

	*selector.Selector `json:"-"`
}

func (s *Selection) link(l *linker) (err error) {
	unknown, knockOn := "", false
	s.Selector, err = selector.Parse(s.Where, func(name string) (selector.Column, bool) {
		column, found := Named[*Column](l.snapshot, name)
		if knockOn = found && l.unusable[column]; !found || knockOn {
			unknown = name
			return selector.Column{}, false
		}
		l.uses(column)
		return selector.Column{Slot: column.Slot, Type: column.Type, Array: column.IsArray, IgnoreCase: column.IgnoreCase}, true
	})
	if knockOn {
		return errKnockOn
	}
	if unknown != "" {
		err = withHint(err, unknown, l.snapshot.OfKind(KindColumn))
	}
	return fault.In(err, "selector_config.where_clause")
}

// bound returns the most users that it matches at one time, or 0 if nothing bounds that.
func (s *Selection) bound(snapshot *Snapshot, state State) int {
	records, bounded := s.MaxRecords(func(slot record.Slot) bool {
		column, _ := InSlot[*Column](snapshot, slot)
		// Many users can have held one unique value in turn.
		return slot == record.SlotID || column.IndexType == IndexUnique && state == Live
	})
	if !bounded {
		return 0
	}
	return records
}

// MaxRecords returns the most users that its selector matches at one time, or 0 if nothing bounds that.
func (a *Accessor) MaxRecords(snapshot *Snapshot) int { return a.Selection.bound(snapshot, a.State) }

// MaxRecords returns the most users that its selector matches at one time, or 0 if nothing bounds that.
func (m *Mutator) MaxRecords(snapshot *Snapshot) int { return m.Selection.bound(snapshot, Live) }

// renameInSelectors follows a column's new name, also in older versions, which
// can come into force again. The selectors mean what they did, so their owners
// keep their versions.
func (d *Draft) renameInSelectors(column Definition, name string) error {
	for slot, docs := range d.history {
		if kind := Kind(docs[0].Kind); kind != KindAccessor && kind != KindMutator {
			continue
		}
		renamed := make([]storage.Document, len(docs))
		for i, doc := range docs {
			def, err := decodeStored(doc)
			if err != nil {
				return err
			}
			selection := selectionOf(def)
			selection.Where = selector.Rename(selection.Where, column.Info().Name, name)
			if renamed[i], err = encodeStored(def); err != nil {
				return err
			}
		}
		d.history[slot] = renamed
	}
	return nil
}

func selectionOf(def Definition) *Selection {
	if accessor, ok := def.(*Accessor); ok {
		return &accessor.Selection
	}
	return &def.(*Mutator).Selection
}
