package console

import (
	"cmp"

	"github.com/sluice-vault/sluice/internal/catalog"
)

func columnSection() section[*catalog.Column, *columnPage] {
	return section[*catalog.Column, *columnPage]{
		collection: columns, name: "columns", apply: applyColumn, furnish: furnishColumn,
		blank: func() *catalog.Column { return new(catalog.Column) },
	}
}

func applyColumn(f *form, c *catalog.Column) {
	if c.ID.IsNil() { // Later they cannot change, and the form does not send them.
		choose(f, "data_type", &c.DataType)
		c.IsArray = f.checked("is_array")
	}
	c.DefaultValue, c.IgnoreCase = f.text("default_value"), f.checked("ignore_case")
	c.IndexType, c.SearchIndexed = catalog.IndexType(f.text("index_type")), f.checked("search_indexed")
	c.Constraints.Immutable, c.Constraints.PartialUpdates = f.checked("immutable"), f.checked("partial_updates")
	c.Constraints.Unique, c.Constraints.UniqueID = f.checked("unique"), f.checked("unique_id")
	choose(f, "policy", &c.Policy)
	choose(f, "transformer", &c.Transformer)
	choose(f, "token_policy", &c.TokenPolicy)
}

type columnPage struct {
	editor[*catalog.Column]
	DataTypes, Transformers, Policies []option
}

func furnishColumn(v *visit, e editor[*catalog.Column]) (*columnPage, error) {
	page := &columnPage{editor: e}
	return page, cmp.Or(dataTypes.options(v, &page.DataTypes), transformers.options(v, &page.Transformers), policies.options(v, &page.Policies))
}
