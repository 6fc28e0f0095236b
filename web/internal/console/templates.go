package console

import (
	"encoding/json"

	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/script"
)

const (
	exampleFunction = `function policy(context, params) {
  return context.server.claims.role === params.role;
}
`
	exampleContext = `{
  "server": {
    "claims": {"role": "support"},
    "ip_address": "192.0.2.7"
  },
  "client": {},
  "user": {}
}`
	exampleParameters = `{"role": "support"}`
)

func templateSection() section[*catalog.Template, *templatePage] {
	return section[*catalog.Template, *templatePage]{
		collection: templates, name: "templates", furnish: furnishTemplate,
		labels: labels{
			{"language", "language", "Language"},
			{"function", "function", "Source"},
		},
		blank: func() *catalog.Template {
			return &catalog.Template{Language: script.JavaScript, Function: exampleFunction}
		},
		apply: func(f *form, t *catalog.Template) {
			t.Language, t.Function = script.Language(f.text("language")), f.text("function")
		},
	}
}

type templatePage struct {
	editor[*catalog.Template]
	UsedBy []catalog.Definition
	// Context and Parameters are the input of the test panel, and Verdict its result.
	Context, Parameters string
	Verdict             *verdict
}

type verdict struct {
	Allowed bool `json:"allowed"`
	trialOutcome
}

// trialOutcome is what the tests of all scripts give.
type trialOutcome struct {
	Debug struct {
		Console string `json:"console"`
	} `json:"debug"`
	Failure error `json:"-"`
}

func furnishTemplate(v *visit, e editor[*catalog.Template]) (*templatePage, error) {
	page := &templatePage{editor: e, Context: exampleContext, Parameters: exampleParameters}
	var all []*catalog.Policy
	if !e.New() {
		if err := policies.list(v, &all); err != nil {
			return nil, err
		}
		page.Parameters = parametersInUse(all, e.Saved)
	}
	page.UsedBy = composedOf(all, func(c catalog.Component) bool { return c.Template.ID == e.Saved.ID })
	if v.form.checked("context") {
		page.Context, page.Parameters = v.form.text("context"), v.form.text("params")
	}
	if v.form.checked("test") {
		page.Verdict = tryTemplate(v, e.Def)
	}
	return page, nil
}

// parametersInUse gives the test panel a likely start.
func parametersInUse(all []*catalog.Policy, t *catalog.Template) string {
	for _, policy := range all {
		for _, component := range policy.Components {
			if component.Template.ID == t.ID {
				return component.Parameters
			}
		}
	}
	return ""
}

// tryTemplate runs a template as it stands in the form, and saves nothing.
func tryTemplate(v *visit, t *catalog.Template) *verdict {
	tried := &catalog.Template{Language: t.Language, Function: t.Function}
	if t.IsSystem { // Only the saved one knows how to check its parameters.
		tried = &catalog.Template{Meta: catalog.Meta{ID: t.ID}}
	}
	trial := struct {
		Template   *catalog.Template `json:"access_policy_template"`
		Context    json.RawMessage   `json:"context"`
		Parameters string            `json:"params"`
	}{tried, v.form.json("context"), v.form.trimmed("params")}
	result := &verdict{trialOutcome: trialOutcome{Failure: v.form.err()}}
	if result.Failure == nil {
		result.Failure = v.post(templates.path+"/actions/test", trial, result)
	}
	return result
}
