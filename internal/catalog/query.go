package catalog

import (
	"cmp"
	"encoding/json"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"unicode"

	"github.com/sluice-vault/sluice/internal/data/datatype"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/source"
	"github.com/sluice-vault/sluice/internal/text/jsonin"
)

const (
	maxSQLBytes        = 64 << 10
	maxQueryParameters = 100
	maxQueryColumns    = 500
)

var parameterName = regexp.MustCompile(`^[A-Za-z_][A-Za-z0-9_]{0,63}$`)

// Query is a governed read of a source. An admin writes its statement, and callers only fill in the parameters.
type Query struct {
	Meta
	Source string `json:"source"`
	SQL    string `json:"sql"`
	// Parameters are in the order of the statement's placeholders.
	Parameters []Parameter `json:"parameters"`
	// Key is the statement's column that says whom a row is about.
	Key           string        `json:"key"`
	Columns       []QueryOutput `json:"columns"`
	Policy        Ref[*Policy]  `json:"access_policy"`
	TokenPolicy   Ref[*Policy]  `json:"token_access_policy"`
	IsAuditLogged bool          `json:"is_audit_logged"`
	// Tool offers it to AI agents.
	Tool bool `json:"tool"`
	// StatementColumns is all that the statement gave when it was saved. The server sets it.
	StatementColumns []string `json:"statement_columns,omitempty"`

	Rules      Rules `json:"-"`
	treatments []Treatment
	// lastPlaces spares a call the search for its columns, while the statement gives the same ones.
	lastPlaces *atomic.Pointer[places]
}

// Parameter fills one placeholder of a query.
type Parameter struct {
	Name        string         `json:"name"`
	DataType    Ref[*DataType] `json:"data_type"`
	Description string         `json:"description"`
	// Claim, if it is set, names the claim of the subject's token that gives the value. The caller then cannot.
	Claim string `json:"claim"`
}

// Type is that of its values.
func (p Parameter) Type() *datatype.Type { return p.DataType.To.Values }

// QueryOutput is one column of a query's rows.
type QueryOutput struct {
	Column      string            `json:"column"`
	Transformer Ref[*Transformer] `json:"transformer"`
	TokenPolicy Ref[*Policy]      `json:"token_access_policy"`
}

// UnmarshalJSON also reads a bare name. It refuses unknown fields, since a misspelt transformer would be no mask.
func (o *QueryOutput) UnmarshalJSON(data []byte) error {
	if *o = (QueryOutput{}); data[0] == '"' {
		return json.Unmarshal(data, &o.Column)
	}
	type fields QueryOutput
	return fault.In(jsonin.DecodeStrict(data, (*fields)(o)), "columns")
}

// Kind implements Definition.
func (*Query) Kind() Kind { return KindQuery }

// Governance implements Path.
func (q *Query) Governance() *Rules { return &q.Rules }

// Treatments implements Reader.
func (q *Query) Treatments() []Treatment { return q.treatments }

// IsTool implements Reader.
func (q *Query) IsTool() bool { return q.Tool }

// IsDurable implements Reader.
func (q *Query) IsDurable() bool { return q.IsAuditLogged }

// CallersParameters returns those that a call's selector values fill, in order.
func (q *Query) CallersParameters() []Parameter {
	return slices.DeleteFunc(slices.Clone(q.Parameters), func(p Parameter) bool { return p.Claim != "" })
}

// link checks all that can be known without the source.
func (q *Query) link(l *linker) error {
	q.Source, q.Parameters, q.treatments = strings.ToLower(q.Source), orEmpty(q.Parameters), make([]Treatment, len(q.Columns))
	q.lastPlaces = new(atomic.Pointer[places])
	if err := fault.All(
		fault.Invalid.If(!source.IsName(q.Source), "source: must be a source's name, such as shop for SLUICE_SOURCE_SHOP"),
		fault.Invalid.If(strings.TrimSpace(q.SQL) == "", "sql: is required"),
		fault.Invalid.If(len(q.SQL) > maxSQLBytes || strings.ContainsRune(q.SQL, 0), "sql: must be at most %d KiB, with no NUL character", maxSQLBytes>>10),
		fault.Invalid.If(q.Key == "", "key: is required; name the column that says whom a row is about, such as id"),
		require(l, "access_policy", &q.Policy),
		optional(l, "token_access_policy", &q.TokenPolicy),
		fault.Invalid.If(len(q.Parameters) > maxQueryParameters, "parameters: has more than %d", maxQueryParameters),
		fault.Among(q.Parameters, func(i int) error { return fault.In(q.linkParameter(l, i), "parameters[%d]", i) }),
		fault.Invalid.If(len(q.Columns) == 0 || len(q.Columns) > maxQueryColumns, "columns: needs from 1 to %d", maxQueryColumns),
		fault.Among(q.Columns, func(i int) error { return fault.In(q.linkColumn(l, i), "columns[%d]", i) }),
		checkToolName(q),
		checkNamesake[*Accessor](l, q, true),
	); err != nil {
		return err
	}
	baseline, _ := Get[*Policy](l.snapshot, AccessorBaselineID)
	q.Rules = Rules{Baseline: baseline, Own: q.Policy.To}.For(nil)
	return nil
}

func (q *Query) linkParameter(l *linker, i int) error {
	p := &q.Parameters[i]
	if p.DataType.IsZero() {
		p.DataType.Name = "string"
	}
	err := require(l, "data_type", &p.DataType)
	if err == nil && (p.Type() == nil || p.Type().Kind == datatype.Composite) {
		err = fault.Invalid.New("data_type: a parameter is one value, and %s is a composite", p.DataType.Name)
	}
	repeats := slices.ContainsFunc(q.Parameters[:i], func(other Parameter) bool { return strings.EqualFold(other.Name, p.Name) })
	return fault.All(
		fault.Invalid.If(!parameterName.MatchString(p.Name), "name: must be up to 64 letters, digits and _, and not start with a digit"),
		fault.Invalid.If(repeats, "name: %q is listed twice", p.Name),
		fault.Invalid.If(len(p.Description) > maxDescriptionBytes, "description: is longer than %d bytes", maxDescriptionBytes),
		fault.Invalid.If(p.Claim != strings.TrimSpace(p.Claim) || len(p.Claim) > maxNameLength, "claim: must be a claim's name, with no space around it"),
		err,
	)
}

func (q *Query) linkColumn(l *linker, i int) error {
	o, treatment := &q.Columns[i], &q.treatments[i]
	unfit := func(c rune) bool { return unicode.IsSpace(c) || !unicode.IsGraphic(c) }
	if err := fault.All(
		fault.Invalid.If(o.Column == "" || len(o.Column) > maxNameLength || strings.ContainsFunc(o.Column, unfit), "column: must be a name with no space in it; give the statement's column one with AS"),
		fault.Invalid.If(slices.ContainsFunc(q.Columns[:i], func(other QueryOutput) bool { return strings.EqualFold(other.Column, o.Column) }), "%q is listed twice", o.Column),
		optional(l, "transformer", &o.Transformer),
		optional(l, "token_access_policy", &o.TokenPolicy),
	); err != nil {
		return err
	}
	*treatment = Treatment{Name: o.Column, Applies: cmp.Or(o.Transformer.To, l.snapshot.Passthrough())}
	if treatment.Applies.Type == TokenizeByReference {
		return fault.Invalid.New("transformer: %s refers to a user of the store, which a source's row is not; tokenize by value", Label(treatment.Applies))
	}
	return treatment.protect(o.TokenPolicy.To, q.TokenPolicy.To)
}
