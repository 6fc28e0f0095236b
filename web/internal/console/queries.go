package console

import (
	"cmp"
	"slices"

	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/paging"
	"github.com/sluice-vault/sluice/internal/source"
)

func querySection() section[*catalog.Query, *queryPage] {
	return section[*catalog.Query, *queryPage]{
		collection: queries, name: "queries", apply: applyQuery, furnish: furnishQuery, renderList: renderQueries,
		labels: labels{
			{"source", "source", "Source"},
			{"sql", "sql", "SQL"},
			{"key", "key", "Key"},
			{"parameters", "", "Parameters"},
			{"parameters.name", "parameter", "Parameter"},
			{"parameters.data_type", "data_type", "Type"},
			{"parameters.claim", "claim", "From the claim"},
			{"parameters.description", "parameter_description", "Description"},
			{"columns[]", "column", "Column"},
			{"columns", "", "Columns"},
			{"columns.column", "column", "Column"},
			{"columns.transformer", "transformer", "Transformer"},
			{"columns.token_access_policy", "column_token_policy", "Token policy"},
			{"access_policy", "policy", "Policy"},
			{"token_access_policy", "token_policy", "Token policy"},
		},
		blank: func() *catalog.Query { return &catalog.Query{Key: "id", Columns: make([]catalog.QueryOutput, 1)} },
	}
}

func applyQuery(f *form, q *catalog.Query) {
	q.Source, q.SQL, q.Key = f.text("source"), f.text("sql"), f.trimmed("key")
	q.IsAuditLogged, q.Tool = f.checked("audit_logged"), f.checked("tool")
	choose(f, "policy", &q.Policy)
	choose(f, "token_policy", &q.TokenPolicy)
	q.Parameters = rows(f, "parameter", func(row *form) (parameter catalog.Parameter) {
		parameter.Name, parameter.Claim, parameter.Description = row.trimmed("parameter"), row.trimmed("claim"), row.text("parameter_description")
		choose(row, "data_type", &parameter.DataType)
		return parameter
	})
	q.Columns = rows(f, "column", func(row *form) (output catalog.QueryOutput) {
		output.Column = row.trimmed("column")
		choose(row, "transformer", &output.Transformer)
		choose(row, "column_token_policy", &output.TokenPolicy)
		return output
	})
}

func (v *visit) sources(into *[]source.Status) error {
	var page paging.Page[source.Status]
	err := v.get("/admin/sources", &page)
	*into = page.Data
	return err
}

type queriesPage struct {
	listPage[*catalog.Query]
	Sources []source.Status
}

func renderQueries(v *visit, list listPage[*catalog.Query]) error {
	page := queriesPage{listPage: list}
	if err := v.sources(&page.Sources); err != nil {
		return err
	}
	return v.render(page, "list", "queries")
}

type queryPage struct {
	editor[*catalog.Query]
	Sources                           []source.Status
	DataTypes, Transformers, Policies []option
}

func furnishQuery(v *visit, e editor[*catalog.Query]) (*queryPage, error) {
	page := &queryPage{editor: e}
	return page, cmp.Or(
		v.sources(&page.Sources), dataTypes.options(v, &page.DataTypes),
		transformers.options(v, &page.Transformers), policies.options(v, &page.Policies),
	)
}

// SourceOptions includes the query's own if the server has lost it, so that a save cannot pick another unawares.
func (p *queryPage) SourceOptions() (options []option) {
	for _, each := range p.Sources {
		options = append(options, option{each.Name, each.Name + " (" + databaseName(each.Kind) + ")"})
	}
	if own := p.Def.Source; own != "" && !slices.ContainsFunc(options, func(o option) bool { return o.Value == own }) {
		options = append(options, option{own, own + " (not set on this server)"})
	}
	return options
}

func databaseName(kind source.Kind) string {
	return cmp.Or(map[source.Kind]string{source.PostgreSQL: "PostgreSQL", source.MySQL: "MySQL or MariaDB", source.SQLite: "SQLite"}[kind], string(kind))
}

// queryList tells a row which of the form's two lists it is in.
type queryList struct {
	*queryPage
	OfParameters bool
}

// ParameterRows returns the parameters for the form.
func (p *queryPage) ParameterRows() rowSet[catalog.Parameter, queryList] {
	return newRowSet(p.Def.Parameters, queryList{p, true})
}

// ColumnRows returns the columns for the form.
func (p *queryPage) ColumnRows() rowSet[catalog.QueryOutput, queryList] {
	return newRowSet(p.Def.Columns, queryList{p, false})
}
