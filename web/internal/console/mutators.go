package console

import (
	"cmp"
	"slices"

	"github.com/sluice-vault/sluice/internal/catalog"
)

func mutatorSection() section[*catalog.Mutator, *mutatorPage] {
	return section[*catalog.Mutator, *mutatorPage]{
		collection: mutators, name: "mutators", apply: applyMutator, furnish: furnishMutator,
		labels: labels{
			{"selector_config.where_clause", "selector", "Selector"},
			{"access_policy", "policy", "Policy"},
			{"columns", "", "Columns"},
			{"columns.column", "column", "Column"},
			{"columns.normalizer", "normalizer", "Normalizer"},
		},
		blank: func() *catalog.Mutator {
			return &catalog.Mutator{Selection: catalog.Selection{Where: exampleSelector}, Columns: make([]catalog.Input, 1)}
		},
	}
}

func applyMutator(f *form, m *catalog.Mutator) {
	m.Selection.Where = f.text("selector")
	choose(f, "policy", &m.Policy)
	m.Columns = rows(f, "column", func(row *form) (input catalog.Input) {
		choose(row, "column", &input.Column)
		choose(row, "normalizer", &input.Normalizer)
		return input
	})
}

type mutatorPage struct {
	editor[*catalog.Mutator]
	Columns, Normalizers, Policies []option
}

func furnishMutator(v *visit, e editor[*catalog.Mutator]) (*mutatorPage, error) {
	var (
		page            = &mutatorPage{editor: e}
		allColumns      []*catalog.Column
		allTransformers []*catalog.Transformer
	)
	err := cmp.Or(columns.list(v, &allColumns), transformers.list(v, &allTransformers), policies.options(v, &page.Policies))
	page.Columns = optionsOf(slices.DeleteFunc(allColumns, func(c *catalog.Column) bool { return c.IsSystem }))
	page.Normalizers = optionsOf(slices.DeleteFunc(allTransformers, (*catalog.Transformer).Tokenizes))
	return page, err
}

// Rows returns the columns for the form.
func (p *mutatorPage) Rows() rowSet[catalog.Input, *mutatorPage] { return newRowSet(p.Def.Columns, p) }
