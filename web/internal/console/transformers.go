package console

import (
	"cmp"
	"slices"

	"github.com/sluice-vault/sluice/internal/catalog"
)

const exampleTransform = `function transform(data, params) {
  return data.slice(0, 1) + "***";
}
`

func transformerSection() section[*catalog.Transformer, *transformerPage] {
	return section[*catalog.Transformer, *transformerPage]{
		collection: transformers, name: "transformers", apply: applyTransformer, furnish: furnishTransformer,
		labels: labels{
			{"transform_type", "transform_type", "Its result is"},
			{"input_data_type", "input", "It takes"},
			{"output_data_type", "output", "It gives"},
			{"token_ttl_seconds", "token_ttl", "Tokens live for, in seconds"},
			{"function", "function", "Source"},
			{"parameters", "parameters", "Parameters, as JSON"},
		},
		blank: func() *catalog.Transformer {
			return &catalog.Transformer{Type: catalog.Transform, Function: exampleTransform}
		},
	}
}

func applyTransformer(f *form, t *catalog.Transformer) {
	t.Type, t.Function, t.Parameters = catalog.TransformType(f.text("transform_type")), f.text("function"), f.text("parameters")
	t.ReuseToken, t.TokenTTLSeconds = f.checked("reuse_token"), f.number("token_ttl")
	t.CompositeAsText = catalog.SwitchOf(f.checked("composite_as_text"))
	choose(f, "input", &t.Input)
	choose(f, "output", &t.Output)
}

type transformerPage struct {
	editor[*catalog.Transformer]
	DataTypes []option
	// Input and Output are the ids of the types that the form shows.
	Input, Output string
	UsedBy        []catalog.Definition
	Result        *transformed
}

type transformed struct {
	Value string `json:"value"`
	trialOutcome
}

func furnishTransformer(v *visit, e editor[*catalog.Transformer]) (page *transformerPage, err error) {
	page = &transformerPage{editor: e}
	if err := dataTypes.options(v, &page.DataTypes); err != nil {
		return nil, err
	}
	page.Input, page.Output = page.typeID(e.Def.Input), page.typeID(e.Def.Output)
	if v.form.checked("test") {
		page.Result = tryTransformer(v, e.Def)
	}
	if !e.New() {
		page.UsedBy, err = usersOf(v, e.Saved)
	}
	return page, err
}

// typeID returns the id of a data type. If none is set it is that of string, the API's default.
func (p *transformerPage) typeID(ref catalog.Ref[*catalog.DataType]) string {
	if at := slices.IndexFunc(p.DataTypes, func(o option) bool { return o.Label == "string" }); ref.IsZero() && at >= 0 {
		return p.DataTypes[at].Value
	}
	return ref.ID.String()
}

// tryTransformer runs a transformer as it stands in the form, and saves nothing.
func tryTransformer(v *visit, t *catalog.Transformer) *transformed {
	tried := *t
	if tried.Meta = (catalog.Meta{}); t.IsSystem {
		tried = catalog.Transformer{Meta: catalog.Meta{ID: t.ID}}
	}
	trial := struct {
		Transformer *catalog.Transformer `json:"transformer"`
		Data        string               `json:"data"`
	}{&tried, v.form.text("data")}
	result := new(transformed)
	result.Failure = cmp.Or(v.form.err(), v.post(transformers.path+"/actions/test", trial, result))
	return result
}
