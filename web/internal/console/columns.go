package console

import (
	"cmp"

	"github.com/sluice-vault/sluice/internal/catalog"
)

func columnSection() section[*catalog.Column, *columnPage] {
	return section[*catalog.Column, *columnPage]{
		collection: columns, name: "columns", apply: applyColumn, furnish: furnishColumn,
		labels: labels{
			{"data_type", "data_type", "Type"},
			{"default_value", "default_value", "Default value"},
			{"ignore_case", "ignore_case", "Ignore letter case"},
			{"index_type", "index_type", "Index for = and ANY"},
			{"search_indexed", "search_indexed", "Index for LIKE and ILIKE"},
			{"range_indexed", "range_indexed", "Index for ranges and sorting"},
			{"access_policy", "policy", "Policy"},
			{"default_transformer", "transformer", "Transformer"},
			{"default_token_access_policy", "token_policy", "Token policy"},
			{"constraints.immutable_required", "immutable", "Immutable"},
			{"constraints.partial_updates", "partial_updates", "Partial updates"},
			{"constraints.unique_required", "unique", "Distinct values"},
			{"constraints.unique_id_required", "unique_id", "Distinct ids"},
		},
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
	c.RangeIndexed = f.checked("range_indexed")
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
