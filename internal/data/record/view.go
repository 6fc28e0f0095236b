package record

import (
	"slices"
	"strconv"

	"github.com/sluice-vault/sluice/internal/data/datatype"
)

// View is a record as some purposes may see it. It is the only way in which
// selectors, policies and replies read values.
type View struct {
	Record *Record
	// Purposes must all be consented for a value to show. With none, any one
	// consent will do, as long as its purpose Exists.
	Purposes []Slot
	Exists   func(Slot) bool
	Now      Instant
	// SoftDeleted shows replaced and deleted values in place of live ones.
	SoftDeleted bool

	scratch []string
}

// Unshared returns a copy for another goroutine.
func (v View) Unshared() *View {
	v.scratch = nil
	return &v
}

// Values returns the visible values of a column. The next call reuses the slice.
func (v *View) Values(column Slot) []string {
	v.scratch = v.scratch[:0]
	if column.IsSystem() {
		v.scratch = append(v.scratch, v.Record.system(column))
		return v.scratch
	}
	values := v.stored()
	for i := range values {
		if values[i].Column == column && v.shows(&values[i]) {
			v.scratch = append(v.scratch, values[i].Text)
		}
	}
	return v.scratch
}

// Hidden reports whether the user is deleted, and so shows only to a view of soft-deleted values.
func (v *View) Hidden() bool { return v.Record.Gone && !v.SoftDeleted }

// Has reports whether a column has a visible value.
func (v *View) Has(column Slot) bool {
	return column.IsSystem() || slices.ContainsFunc(v.stored(), func(value Value) bool { return value.Column == column && v.shows(&value) })
}

// HasAny reports whether any column but the system's has a visible value.
func (v *View) HasAny() bool {
	return slices.ContainsFunc(v.stored(), func(value Value) bool { return v.shows(&value) && v.Exists(value.Column) })
}

func (v *View) stored() []Value {
	if v.SoftDeleted {
		return v.Record.SoftDeleted
	}
	return v.Record.Live
}

func (v *View) shows(value *Value) bool {
	if len(v.Purposes) > 0 {
		return value.Permits(v.Purposes, v.Now)
	}
	return slices.ContainsFunc(value.Consents, func(c Consent) bool { return !c.Expires.Passed(v.Now) && v.Exists(c.Purpose) })
}

func (r *Record) system(column Slot) string {
	switch column {
	case SlotID:
		return r.ID.String()
	case SlotCreated:
		return datatype.FormatTimestamp(r.Created.Time())
	case SlotUpdated:
		return datatype.FormatTimestamp(r.Updated.Time())
	case SlotOrganization:
		return r.Organization.String()
	default:
		return strconv.FormatInt(r.Version, 10)
	}
}
