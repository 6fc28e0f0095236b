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

// Values returns the visible values of a column. The next call reuses the slice.
func (v *View) Values(column Slot) []string {
	v.scratch = v.scratch[:0]
	if column.IsSystem() {
		v.scratch = append(v.scratch, v.Record.system(column))
		return v.scratch
	}
	values := v.Record.Live
	if v.SoftDeleted {
		values = v.Record.SoftDeleted
	}
	for i := range values {
		if values[i].Column == column && v.shows(&values[i]) {
			v.scratch = append(v.scratch, values[i].Text)
		}
	}
	return v.scratch
}

// Has reports whether the user shows at all, and has a visible value in each column.
func (v *View) Has(columns []Slot) bool {
	if v.Record.Gone && !v.SoftDeleted {
		return false
	}
	return !slices.ContainsFunc(columns, func(column Slot) bool { return !column.IsSystem() && len(v.Values(column)) == 0 })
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
