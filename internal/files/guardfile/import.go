package guardfile

import (
	"slices"

	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/fault"
)

// Imported is what a file gave.
type Imported struct {
	Format string           `json:"format"`
	Guards []*catalog.Guard `json:"guards"`
	// Skipped lists what else the file holds.
	Skipped []string `json:"skipped"`
	// Notes lists where a guard differs from the rule that it was made from.
	Notes []string `json:"notes,omitempty"`
}

// Import puts a file's guards in the place of those that the same format last gave the upstream.
func Import(draft *catalog.Draft, file []byte, upstream catalog.Ref[*catalog.Upstream]) (made Imported, err error) {
	if !upstream.IsZero() {
		found, err := upstream.Find(draft.Base)
		if err != nil {
			return made, fault.In(err, "upstream")
		}
		upstream = catalog.RefTo(found)
	}
	parsed, err := Parse(file, upstream.Name)
	if err != nil {
		return made, err
	}
	earlier := slices.DeleteFunc(catalog.All[*catalog.Guard](draft.Base), func(g *catalog.Guard) bool {
		return g.Source != parsed.Format || g.Upstream.ID != upstream.ID
	})
	made = Imported{Format: parsed.Format, Skipped: append([]string{}, parsed.Skipped...), Notes: parsed.Notes}
	for _, g := range parsed.Guards {
		def := &catalog.Guard{Meta: catalog.Meta{Name: g.Name, Description: g.Description}, Upstream: upstream, Rule: g.Rule, Source: parsed.Format}
		if i := slices.IndexFunc(earlier, func(old *catalog.Guard) bool { return old.Name == g.Name }); i >= 0 {
			err = draft.Update(earlier[i], def)
			earlier = slices.Delete(earlier, i, i+1)
		} else {
			err = draft.Create(def)
		}
		if made.Guards = append(made.Guards, def); err != nil {
			return made, err
		}
	}
	for _, old := range earlier {
		if err := draft.Delete(old); err != nil {
			return made, err
		}
	}
	return made, nil
}
