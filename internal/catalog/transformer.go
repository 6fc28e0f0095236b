package catalog

import (
	"cmp"
	"strings"

	"github.com/sluice-vault/sluice/internal/data/datatype"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/script"
)

const maxTokenTTLSeconds = 100 * 365 * 24 * 60 * 60

// TransformType says what becomes of a transformer's result.
type TransformType string

// The types of transformer.
const (
	Passthrough         TransformType = "passthrough"
	Transform           TransformType = "transform"
	TokenizeByValue     TransformType = "tokenizebyvalue"
	TokenizeByReference TransformType = "tokenizebyreference"
)

// Transformer masks, normalizes or tokenizes a value.
type Transformer struct {
	Meta
	Type       TransformType `json:"transform_type"`
	Function   string        `json:"function"`
	Parameters string        `json:"parameters"`
	ReuseToken bool          `json:"reuse_existing_token"`
	// CompositeAsText gives the script a composite's JSON, in place of the object.
	CompositeAsText Switch `json:"composite_as_text,omitzero"`
	// TokenTTLSeconds is how long its tokens live, or 0 for indefinitely.
	TokenTTLSeconds   int64          `json:"token_ttl_seconds"`
	Input             Ref[*DataType] `json:"input_data_type"`
	Output            Ref[*DataType] `json:"output_data_type"`
	LegacyInput       string         `json:"input_type"`
	LegacyOutput      string         `json:"output_type"`
	InputConstraints  Constraints    `json:"input_type_constraints"`
	OutputConstraints Constraints    `json:"output_type_constraints"`
	TagIDs            []ident.ID     `json:"tag_ids"`

	// Program is nil if the transformer leaves values as they are.
	Program *script.Program `json:"-"`
	// Params is Parameters as strict JSON.
	Params string `json:"-"`
}

// Kind implements Definition.
func (*Transformer) Kind() Kind { return KindTransformer }

// Tokenizes reports whether the transformer's results are tokens.
func (t *Transformer) Tokenizes() bool {
	return t.Type == TokenizeByValue || t.Type == TokenizeByReference
}

// TakesObject reports whether its script gets a column's values as objects, and
// with which fields. With a nil column, its input type decides.
func (t *Transformer) TakesObject(column *Column) (fields []string, isObject bool) {
	valueType := t.Input.To.Values // It is nil for "any composite".
	if column != nil {
		valueType = column.Type
	}
	if t.CompositeAsText.On() || valueType != nil && valueType.Kind != datatype.Composite {
		return nil, false
	}
	if valueType != nil {
		for _, field := range valueType.Fields {
			fields = append(fields, field.Key)
		}
	}
	return fields, true
}

func (t *Transformer) inherit(old Definition) { t.TokenTTLSeconds = old.(*Transformer).TokenTTLSeconds }

func (t *Transformer) link(l *linker) (err error) {
	t.TagIDs, t.CompositeAsText = orEmpty(t.TagIDs), cmp.Or(t.CompositeAsText, switchedOff)
	t.LegacyInput, t.LegacyOutput = cmp.Or(t.LegacyInput, "string"), cmp.Or(t.LegacyOutput, "string")
	t.Params, err = readParameters(t.Parameters)
	settings := fault.All(
		fault.Invalid.If(t.Type != Passthrough && t.Type != Transform && !t.Tokenizes(),
			"transform_type: must be %s, %s, %s or %s", Passthrough, Transform, TokenizeByValue, TokenizeByReference),
		linkType(l, "input_data_type", &t.Input, &t.LegacyInput, &t.InputConstraints.Fields),
		linkType(l, "output_data_type", &t.Output, &t.LegacyOutput, &t.OutputConstraints.Fields),
		fault.In(err, "parameters"),
		fault.In(CheckTokenTTL(t.TokenTTLSeconds), "token_ttl_seconds"),
	)
	// Any other passthrough with a function runs it: SDKs default to this type,
	// and a mask that was skipped would leak.
	if t.Type == Passthrough && (t.IsSystem || strings.TrimSpace(t.Function) == "") {
		return settings
	}
	t.Program, err = l.scripts.CompileTransformer(t.Function)
	return fault.All(settings, fault.In(err, "function"))
}

// CheckTokenTTL checks a token's time to live.
func CheckTokenTTL(seconds int64) error {
	if seconds < 0 || seconds > maxTokenTTLSeconds {
		return fault.Invalid.New("must be from 0 (no expiry) to %d (100 years)", int64(maxTokenTTLSeconds))
	}
	return nil
}

// checkFits reports whether the transformer can take a column's values. Every
// value has a text, so one that takes a string takes any.
func (t *Transformer) checkFits(column *Column) error {
	takes, holds := t.Input.To, column.DataType.To
	switch {
	case t.Type == Passthrough || takes == holds || takes.ID == nativeTypeID("string"):
		return nil
	case takes.Values == nil && holds.Values.Kind == datatype.Composite:
		return nil
	case takes.Values != nil && takes.Values.Kind == holds.Values.Kind && takes.Values.Kind != datatype.Composite:
		return nil
	}
	return fault.Invalid.New("%s takes the type %s, and %s holds %s", Label(t), takes.Name, Label(column), holds.Name)
}
