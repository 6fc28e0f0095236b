package catalog

import (
	"bytes"
	"encoding/json"

	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/fault"
)

// DuplicateError is the Conflict of creating what is already there.
type DuplicateError struct {
	What string
	ID   ident.ID
	// Identical is set if the two differ in nothing but their ids, their
	// descriptions, and defaults that one of them spells out.
	Identical bool
}

func (e *DuplicateError) Error() string { return e.Unwrap().Error() }

func (e *DuplicateError) Unwrap() error { return fault.Conflict.New("%s already exists", e.What) }

func duplicateError(existing Definition, identical bool) error {
	return &DuplicateError{What: Label(existing), ID: existing.Info().ID, Identical: identical}
}

// identical reports whether def means the same as an existing definition, and its
// faults. It links def, which is of no further use.
func (d *Draft) identical(def, existing Definition) (bool, error) {
	if def.key() != existing.key() {
		return false, nil
	}
	*def.Info() = *existing.Info()
	// A program that made the definition before the switch existed must still find it the same.
	if was := switchIn(existing); was != nil && *was == onSinceFormat1 {
		keepSwitch(def, existing)
	}
	// Nor must a range index set a column apart from that of a program whose SDK has no such field.
	if column, ok := def.(*Column); ok && existing.(*Column).RangeIndexed && !column.RangeIndexed {
		bare := *existing.(*Column)
		bare.RangeIndexed, existing = false, &bare
	}
	if err := d.tryLink(def); err != nil {
		return false, err
	}
	given, err := encodeStored(plainly(def))
	stored, _ := encodeStored(plainly(existing))
	return err == nil && bytes.Equal(given.Body, stored.Body), nil
}

// plainly returns a copy of a linked definition, with one spelling for each of its defaults.
func plainly(def Definition) Definition {
	switch def := def.(type) {
	case *Column:
		plain := *def
		if plain.Policy.To != nil && plain.Policy.To.Slot == slotAllowAllPolicy {
			plain.Policy = Ref[*Policy]{}
		}
		plain.Transformer = unlessPassthrough(plain.Transformer)
		return &plain
	case *Accessor:
		plain := *def
		plain.Columns, plain.RequireAllColumns = nil, SwitchOf(def.RequireAllColumns.On())
		for _, output := range def.Columns {
			output.Transformer = RefTo(output.Treatment.Applies)
			plain.Columns = append(plain.Columns, output)
		}
		return &plain
	case *Query:
		plain := *def
		plain.StatementColumns = nil
		return &plain
	case *Mutator:
		plain := *def
		plain.Columns = nil
		for _, input := range def.Columns {
			plain.Columns = append(plain.Columns, Input{Column: input.Column, Normalizer: unlessPassthrough(input.Normalizer)})
		}
		return &plain
	case *Transformer:
		plain := *def
		plain.Parameters, plain.CompositeAsText = compact(def.Params), SwitchOf(def.CompositeAsText.On())
		return &plain
	case *Policy:
		plain := *def
		plain.Components = nil
		for _, component := range def.Components {
			component.Parameters = compact(component.Params)
			plain.Components = append(plain.Components, component)
		}
		return &plain
	}
	return def
}

func unlessPassthrough(ref Ref[*Transformer]) Ref[*Transformer] {
	if ref.To != nil && ref.To.Slot == slotPassthrough {
		return Ref[*Transformer]{}
	}
	return ref
}

func compact(params string) string {
	var short bytes.Buffer
	_ = json.Compact(&short, []byte(params)) // They were checked when they were linked.
	return short.String()
}
