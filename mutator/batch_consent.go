package mutator

import (
	"slices"

	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/fault"
)

// consent is what a row says of purposes.
type consent struct{ grant, withdraw []*catalog.Purpose }

func (im *importing) findPurposes() error {
	if len(im.request.Purposes)+len(im.request.PurposesIf) == 0 {
		return fault.Invalid.New("purposes: needs at least one, here or in purposes_if, since a value without consent is not stored")
	}
	for _, name := range im.request.Purposes {
		purpose, err := catalog.FindByNameOrID[*catalog.Purpose](im.call.Catalog, name)
		if err != nil {
			return fault.In(err, "purposes")
		}
		im.purposes = append(im.purposes, purpose)
	}
	im.purposes = distinct(im.purposes)
	for _, name := range im.request.PurposesIf {
		purpose, err := catalog.FindByNameOrID[*catalog.Purpose](im.call.Catalog, name)
		switch {
		case err != nil:
			return fault.In(err, "purposes_if")
		case slices.Contains(im.purposes, purpose):
			return fault.Invalid.New("purposes_if: %s is in purposes too, which grants it to every row", catalog.Label(purpose))
		case slices.Contains(im.purposesIf, purpose):
			return fault.Invalid.New("purposes_if: %s is given twice", catalog.Label(purpose))
		}
		im.purposesIf = append(im.purposesIf, purpose)
	}
	return nil
}

// parseConsent reads the cells that follow a row's values.
func (im *importing) parseConsent(cells []string) (consent, error) {
	c := consent{grant: slices.Clip(im.purposes)}
	for i, purpose := range im.purposesIf {
		switch cells[i] {
		case "true":
			c.grant = append(c.grant, purpose)
		case "false":
			c.withdraw = append(c.withdraw, purpose)
		case "":
		default:
			return consent{}, fault.Invalid.New("%s: must be true, false or empty", catalog.Label(purpose))
		}
	}
	return c, nil
}

// withdrawing makes the edits also take purposes from each of the mutator's columns that has them.
// A column gets one edit, so that a new value is never retained for a purpose that came withdrawn.
func (im *importing) withdrawing(purposes []*catalog.Purpose, user *record.Record, edits []edit) []edit {
	if len(purposes) == 0 {
		return edits
	}
	view := im.call.View(make([]record.Slot, 1))
	view.Record = user
	for _, input := range im.mutator.Columns {
		column := input.Column.To
		if !slices.ContainsFunc(purposes, func(purpose *catalog.Purpose) bool {
			view.Purposes[0] = purpose.Slot
			return view.Has(column.Slot)
		}) {
			continue
		}
		if at := slices.IndexFunc(edits, func(e edit) bool { return e.column == column }); at >= 0 {
			edits[at].revoke, edits[at].remove.current = purposes, edits[at].partial
		} else {
			edits = append(edits, edit{column: column, set: operand{current: true}, revoke: purposes})
		}
	}
	return edits
}
