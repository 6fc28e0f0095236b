package accessor

import (
	"slices"

	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/record"
)

// hasRow reports whether enough of a user is visible to make a row.
func (r *read) hasRow(view *record.View) bool {
	if view.Hidden() {
		return false
	}
	if r.accessor.RequireAllColumns.On() {
		return !slices.ContainsFunc(r.accessor.Needs, func(column record.Slot) bool { return !view.Has(column) })
	}
	returned, system := r.accessor.Needs[:len(r.accessor.Columns)], 0
	for _, column := range returned {
		if column.IsSystem() {
			system++
		} else if view.Has(column) {
			return true
		}
	}
	// Everyone has an id. Beside other columns, it must not put someone who refused the purposes on a list.
	return system == len(returned) || system > 0 && view.HasAny()
}

// trace counts a user, and the missing columns that bear on what became of it.
func (r *read) trace(view *record.View, hasRow, matched bool) {
	columns := r.accessor.Needs
	switch {
	case view.Hidden():
		columns = nil
	case hasRow && !matched:
		columns = r.accessor.Selection.Slots()
	}
	forAnyPurpose, unconsented := r.call.View(nil), false
	forAnyPurpose.Record, forAnyPurpose.SoftDeleted = view.Record, view.SoftDeleted
	for _, slot := range columns {
		if !view.Has(slot) {
			column, _ := catalog.InSlot[*catalog.Column](r.call.Catalog, slot)
			hasValue := forAnyPurpose.Has(slot)
			r.call.Trace.Miss(column.Name, hasValue)
			unconsented = unconsented || hasValue
		}
	}
	if hasRow || unconsented {
		r.call.Trace.Visit(hasRow, matched)
	} else {
		r.call.Trace.VisitEmpty()
	}
}
