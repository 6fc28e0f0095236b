package console

import (
	"cmp"
	"encoding/json"
	"net/url"
	"strconv"
	"strings"

	"github.com/sluice-vault/sluice/accessor"
	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/policy"
)

const defaultPageSize = "20"

// explanation is how an accessor will run.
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

type runPage struct {
	Accessor *catalog.Accessor
	// Values has a field for each placeholder of the selector.
	Values      []field
	Typed       url.Values
	PageSize    string
	Explanation explanation
	Trace       *trace
	Rows        []map[string]string
}

// runAccessor shows the form, and runs the accessor if it was posted.
func runAccessor(v *visit) error {
	id, err := v.id()
	if err != nil {
		return err
	}
	page := &runPage{Typed: v.form.values, PageSize: cmp.Or(v.form.trimmed("limit"), defaultPageSize)}
	if page.Accessor, err = accessors.read(v, id); err != nil {
		return err
	}
	request := accessor.Request{ID: id}
	for i, term := range placeholders(page.Accessor.Selection.Where) {
		name := "value" + strconv.Itoa(i+1)
		page.Values = append(page.Values, field{Name: name, Label: "Value for " + term, Value: v.form.text(name)})
		request.SelectorValues = append(request.SelectorValues, selectorValue(&v.form, name))
	}
	if v.posted() {
		v.report(runLabels.explain(page.run(v, request)))
	}
	if page.Trace == nil {
		request.SelectorValues = nil // They are missing or wrong, and the plan can be told without them.
	}
	if err := v.post("/admin/explain", request, &page.Explanation); v.problem == nil {
		v.report(err)
	}
	return v.render(page, "run")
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
	query := []string{"limit", p.PageSize}
	for _, name := range []string{"sort_key", "sort_order", "starting_after", "ending_before"} {
		query = append(query, name, v.form.text(name))
	}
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
	for _, output := range p.Accessor.Columns {
		if name := output.Column.Name; name != "id" && name != "created" && name != "updated" {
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
	quoted, _ := json.Marshal(f.text(name)) // A string always encodes.
	return quoted
}
