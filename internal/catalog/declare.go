package catalog

import (
	"cmp"
	"maps"
	"slices"

	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/fault"
)

// After returns the snapshot that a change would give, and puts nothing in force.
func (s *Snapshot) After(change func(*Draft) error) (*Snapshot, error) {
	draft := newDraft(s, s.scripts)
	if err := change(draft); err != nil {
		return nil, err
	}
	return draft.finish()
}

// identity is a definition's key or its id, either of which tells it from the others of its kind.
type identity struct {
	kind Kind
	key  string
	id   ident.ID
}

// RepeatError means that a draft was given two declarations of one definition.
type RepeatError struct{ First Definition }

func (*RepeatError) Error() string { return "is declared twice" }

// Declare makes def the whole of a definition. It updates the one of Base that
// has its id, or else its name, and returns that; if there is none it creates
// def. Declare columns and purposes before their retention.
func (d *Draft) Declare(def Definition) (old Definition, err error) {
	if retention, ok := def.(*Retention); ok {
		if err := retention.resolve(d); err != nil {
			return nil, err
		}
	}
	kind, meta := def.Kind(), def.Info()
	if old = d.Base.kinds[kind].byID[meta.ID]; old == nil {
		old = d.Base.kinds[kind].byKey[def.key()]
	}
	if old != nil {
		if meta.ID = cmp.Or(meta.ID, old.Info().ID); meta.ID != old.Info().ID {
			return nil, fault.Conflict.New("id: the store has it under %s; give that id, or none", old.Info().ID)
		}
	}
	byKey := identity{kind: kind, key: def.key()}
	if first := cmp.Or(d.declared[byKey], d.declared[identity{kind: kind, id: meta.ID}]); first != nil {
		return nil, &RepeatError{First: first}
	}
	if old == nil {
		err = d.Create(def)
	} else {
		err = d.Update(old, def)
	}
	if err != nil {
		return nil, err
	}
	d.declared[byKey], d.declared[identity{kind: kind, id: meta.ID}] = def, def
	return old, nil
}

// resolve finds the ids of the column and purpose, which make a retention's key.
func (r *Retention) resolve(d *Draft) error {
	if r.Purpose.IsZero() && !r.Column.IsZero() {
		return fault.Invalid.New("purpose: is required for a column's duration")
	}
	return cmp.Or(fault.In(r.Column.resolve(d), "column"), fault.In(r.Purpose.resolve(d), "purpose"))
}

// resolve gives a name its id, before the draft is linked.
func (r *Ref[T]) resolve(d *Draft) error {
	if !r.ID.IsNil() || r.Name == "" {
		return nil
	}
	kind := r.To.Kind()
	if def := d.declared[identity{kind: kind, key: (&Meta{Name: r.Name}).key()}]; def != nil {
		r.ID = def.Info().ID
		return nil
	}
	def, err := r.Find(d.Base)
	if err != nil {
		declared := slices.DeleteFunc(slices.Collect(maps.Values(d.authored)), func(def Definition) bool { return def.Kind() != kind })
		return withHint(err, r.Name, append(declared, d.Base.OfKind(kind)...))
	}
	r.ID = def.Info().ID
	return nil
}
