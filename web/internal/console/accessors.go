package console

import (
	"cmp"
	"slices"

	"github.com/sluice-vault/sluice/internal/catalog"
)

const exampleSelector = "{id} = ?"

func accessorSection() section[*catalog.Accessor, *accessorPage] {
	return section[*catalog.Accessor, *accessorPage]{
		collection: accessors, name: "accessors", apply: applyAccessor, furnish: furnishAccessor,
		labels: labels{
			{"selector_config.where_clause", "selector", "Selector"},
			{"purposes", "purpose", "Purposes"},
			{"data_life_cycle_state", "state", "Values to read"},
			{"columns", "", "Columns"},
			{"columns.column", "column", "Column"},
			{"columns.transformer", "transformer", "Transformer"},
			{"columns.token_access_policy", "column_token_policy", "Token policy"},
			{"access_policy", "policy", "Policy"},
			{"token_access_policy", "token_policy", "Token policy"},
		},
		blank: func() *catalog.Accessor {
			return &catalog.Accessor{Selection: catalog.Selection{Where: exampleSelector}, Columns: make([]catalog.Output, 1)}
		},
	}
}

func applyAccessor(f *form, a *catalog.Accessor) {
	a.Selection.Where, a.State = f.text("selector"), catalog.State(f.text("state"))
	a.OverridesColumnPolicies, a.IsAuditLogged, a.Tool = f.checked("overrides"), f.checked("audit_logged"), f.checked("tool")
	a.RequireAllColumns = catalog.SwitchOf(f.checked("require_all_columns"))
	choose(f, "policy", &a.Policy)
	choose(f, "token_policy", &a.TokenPolicy)
	a.Columns = rows(f, "column", func(row *form) (output catalog.Output) {
		choose(row, "column", &output.Column)
		choose(row, "transformer", &output.Transformer)
		choose(row, "column_token_policy", &output.TokenPolicy)
		return output
	})
	ticked := rows(f, "purpose", func(row *form) (purpose catalog.Ref[*catalog.Purpose]) {
		choose(row, "purpose", &purpose)
		return purpose
	})
	// Scripts see the purposes in order, so those that stay keep theirs.
	slices.SortStableFunc(ticked, func(x, y catalog.Ref[*catalog.Purpose]) int {
		return placeOf(a, x.ID.String()) - placeOf(a, y.ID.String())
	})
	a.Purposes = ticked
}

// placeOf returns where a purpose is among an accessor's, or past them all.
func placeOf(a *catalog.Accessor, purposeID string) int {
	for i, purpose := range a.Purposes {
		if purpose.ID.String() == purposeID {
			return i
		}
	}
	return len(a.Purposes)
}

type accessorPage struct {
	editor[*catalog.Accessor]
	Columns, Transformers, Policies, Purposes []option
}

func furnishAccessor(v *visit, e editor[*catalog.Accessor]) (*accessorPage, error) {
	page := &accessorPage{editor: e}
	return page, cmp.Or(
		columns.options(v, &page.Columns), transformers.options(v, &page.Transformers),
		policies.options(v, &page.Policies), purposes.options(v, &page.Purposes),
	)
}

// Rows returns the columns for the form.
func (p *accessorPage) Rows() rowSet[catalog.Output, *accessorPage] {
	return newRowSet(p.Def.Columns, p)
}

// Serves reports whether a purpose is one of the accessor's.
func (p *accessorPage) Serves(purposeID string) bool {
	return placeOf(p.Def, purposeID) < len(p.Def.Purposes)
}
