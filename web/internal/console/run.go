package console

import (
	"cmp"
	"encoding/json"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/sluice-vault/sluice/accessor"
	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/policy"
)

const defaultPageSize = "20"

// explanation is how an accessor or a query will run.
type explanation struct {
	Plan           string
	Indexes        []struct{ Column string }
	Policies       []policyUse
	Thresholds     catalog.Thresholds
	ThresholdsFrom policyUse `json:"thresholds_from"`
}

type policyUse struct {
	ID         ident.ID
	Name, Role string
}

// trace is what an execution gave, and why.
type trace struct {
	accessor.Result
	policy.Trace
	Outcome audit.Outcome
	// Told is the error that an ordinary caller would have had.
	Told           string          `json:"error"`
	WouldBeLimited []audit.Outcome `json:"would_be_limited"`
}

// DeniedRecords sums the denials of all policies.
func (t *trace) DeniedRecords() (records int) {
	for _, denial := range t.Denied {
		records += denial.Records
	}
	return records
}

var runLabels = labels{{"claims", "claims", "Claims, as JSON"}, {"context", "context", "Context, as JSON"}, {"limit", "limit", "Page size"}}

// runPage tries an accessor or a query.
type runPage struct {
	Reader catalog.Reader
	// Statement is the selector, or the SQL.
	Statement string
	// Values has a field for each value that a caller gives, and Columns the names in a row.
	Values  []field
	Columns []string
	// Claims names those that fill a query's parameters.
	Claims []string
	Typed  url.Values
	// PageSize is empty for a query, which has no pages.
	PageSize    string
	Explanation explanation
	Trace       *trace
	Rows        []map[string]string
}

func runAccessor(v *visit) error {
	def, err := accessors.inPath(v)
	if err != nil {
		return err
	}
	page := &runPage{Reader: def, Statement: def.Selection.Where, PageSize: cmp.Or(v.form.trimmed("limit"), defaultPageSize)}
	for _, term := range placeholders(def.Selection.Where) {
		page.ask(v, "Value for "+term, "Plain text, or JSON if it starts with [ or a quote.")
	}
	for _, output := range def.Columns {
		page.Columns = append(page.Columns, output.Column.Name)
	}
	return page.show(v, selectorValue)
}

func runQuery(v *visit) error {
	def, err := queries.inPath(v)
	if err != nil {
		return err
	}
	page := &runPage{Reader: def, Statement: def.SQL}
	for _, parameter := range def.Parameters {
		if parameter.Claim == "" {
			page.ask(v, parameter.Name+" ("+parameter.DataType.Name+")", parameter.Description)
		} else if !slices.Contains(page.Claims, parameter.Claim) {
			page.Claims = append(page.Claims, parameter.Claim)
		}
	}
	for _, output := range def.Columns {
		page.Columns = append(page.Columns, output.Column)
	}
	return page.show(v, textValue)
}

// ask adds the field for the next value.
func (p *runPage) ask(v *visit, label, hint string) {
	name := "value" + strconv.Itoa(len(p.Values)+1)
	p.Values = append(p.Values, field{Name: name, Label: label, Hint: hint, Value: v.form.text(name)})
}

// show shows the form, and makes the call if it was posted.
func (p *runPage) show(v *visit, valueOf func(f *form, name string) json.RawMessage) error {
	p.Typed = v.form.values
	request := accessor.Request{ID: p.Reader.Info().ID}
	for _, value := range p.Values {
		request.SelectorValues = append(request.SelectorValues, valueOf(&v.form, value.Name))
	}
	if v.posted() {
		v.report(runLabels.explain(p.run(v, request)))
	}
	// The plan can be told without the values. Unless the call ran they are missing or
	// wrong, and a query's plan does not depend on them.
	if p.Trace == nil || p.IsQuery() {
		request.SelectorValues = nil
	}
	if err := v.post("/admin/explain", request, &p.Explanation); v.problem == nil {
		v.report(err)
	}
	return v.render(p, "run")
}

// IsQuery reports whether the rows are a source's.
func (p *runPage) IsQuery() bool { return p.Reader.Kind() == catalog.KindQuery }

// Path is that of the editor.
func (p *runPage) Path() string { return pathOf(p.Reader.Kind(), p.Reader.Info().ID) }

// ClaimsText is what was typed, or at first the claims that a query needs, to fill in.
func (p *runPage) ClaimsText() string {
	if p.Typed.Has("claims") {
		return p.Typed.Get("claims")
	}
	needed := map[string]string{}
	for _, claim := range p.Claims {
		needed[claim] = ""
	}
	encoded, _ := json.Marshal(needed) // Strings always encode.
	return indented(encoded)
}

func (p *runPage) run(v *visit, request accessor.Request) error {
	call := struct {
		accessor.Request
		Context json.RawMessage `json:"context"`
		Claims  json.RawMessage `json:"claims"`
	}{request, v.form.json("context"), v.form.json("claims")}
	if err := v.form.err(); err != nil {
		return err
	}
	query := append(passOn(v.form.values, "sort_key", "sort_order", "starting_after", "ending_before"), "limit", p.PageSize)
	var traced trace
	if err := v.post(link("/admin/trace", query...), call, &traced); err != nil {
		return err
	}
	p.Trace, p.Rows = &traced, make([]map[string]string, len(traced.Data))
	for i, text := range traced.Data {
		if err := json.Unmarshal([]byte(text), &p.Rows[i]); err != nil {
			return err
		}
	}
	return nil
}

// SortKeys lists the orders that the form offers beside that of ids.
func (p *runPage) SortKeys() []option {
	keys := []option{{"created,id", "created"}, {"updated,id", "updated"}}
	for _, name := range p.Columns {
		if name != "id" && name != "created" && name != "updated" {
			keys = append(keys, option{name + ",id", name})
		}
	}
	return keys
}

// placeholders returns a label for each ? of a selector: the text from the column before it.
func placeholders(where string) (labels []string) {
	start, quoted := 0, false
	for i, char := range where {
		switch {
		case char == '\'':
			quoted = !quoted
		case quoted:
		case char == '{':
			start = i
		case char == '?':
			label := where[start : i+1]
			labels = append(labels, label+strings.Repeat(")", max(0, strings.Count(label, "(")-strings.Count(label, ")"))))
		}
	}
	return labels
}

// selectorValue takes an array or a quoted string as JSON, and anything else as
// text, which the API reads as the column's type.
func selectorValue(f *form, name string) json.RawMessage {
	if text := f.trimmed(name); strings.HasPrefix(text, "[") || strings.HasPrefix(text, `"`) {
		return f.json(name)
	}
	return textValue(f, name)
}

func textValue(f *form, name string) json.RawMessage {
	quoted, _ := json.Marshal(f.text(name)) // A string always encodes.
	return quoted
}
