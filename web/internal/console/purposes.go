package console

import (
	"slices"

	"github.com/sluice-vault/sluice/internal/catalog"
)

func purposeSection() section[*catalog.Purpose, *purposePage] {
	return section[*catalog.Purpose, *purposePage]{
		collection: purposes, name: "purposes", apply: func(*form, *catalog.Purpose) {}, furnish: furnishPurpose,
		blank: func() *catalog.Purpose { return new(catalog.Purpose) },
	}
}

type purposePage struct {
	editor[*catalog.Purpose]
	UsedBy []catalog.Definition
}

func furnishPurpose(v *visit, e editor[*catalog.Purpose]) (*purposePage, error) {
	var all []*catalog.Accessor
	err := accessors.list(v, &all)
	return &purposePage{e, those(all, func(a *catalog.Accessor) bool {
		return slices.ContainsFunc(a.Purposes, func(p catalog.Ref[*catalog.Purpose]) bool { return p.ID == e.Saved.ID })
	})}, err
}
