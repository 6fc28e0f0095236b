package mutator

import (
	"context"
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/datatype"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/text/jsonin"
)

// Markers that a caller can give in place of a value.
const (
	currentMarker = "UCCUR-7f55f479-3822-4976-a8a9-b789d5c6f152"
	defaultMarker = "UCDEF-7f55f479-3822-4976-a8a9-b789d5c6f152"
)

// markerIn returns the text of a JSON string that could be a marker. It decodes,
// since an encoder may escape any character.
func markerIn(raw json.RawMessage) (text string) {
	if len(raw) > len(currentMarker) && len(raw) <= len(`""`)+len(`\u0000`)*len(currentMarker) {
		_ = json.Unmarshal(raw, &text) // Whatever is not a string is no marker.
	}
	return text
}

// ColumnData is the change to one column.
type ColumnData struct {
	Value            json.RawMessage                 `json:"value"`
	ValueAdditions   json.RawMessage                 `json:"value_additions"`
	ValueDeletions   json.RawMessage                 `json:"value_deletions"`
	PurposeAdditions []catalog.Ref[*catalog.Purpose] `json:"purpose_additions"`
	PurposeDeletions []catalog.Ref[*catalog.Purpose] `json:"purpose_deletions"`
}

// edit is a ColumnData, checked and normalized.
type edit struct {
	column *catalog.Column
	// A partial edit adds and removes; any other sets.
	partial          bool
	set, add, remove operand
	grant, revoke    []*catalog.Purpose
}

// operand is some canonical values, or else whatever the user has.
type operand struct {
	current bool
	values  []string
}

// normalizer turns a value as it was given into the text to validate.
type normalizer func(text string) (string, error)

// normalizerOf returns nil for a transformer that does nothing.
func (m *mutation) normalizerOf(ctx context.Context, transformer *catalog.Transformer) normalizer {
	if transformer == nil || transformer.Program == nil {
		return nil
	}
	return func(text string) (string, error) { return m.call.Transform(ctx, transformer, text) }
}

// input finds one of the mutator's columns.
func (m *mutation) input(name string) (catalog.Input, bool) {
	for _, input := range m.mutator.Columns {
		if strings.EqualFold(input.Column.Name, name) {
			return input, true
		}
	}
	return catalog.Input{}, false
}

func (m *mutation) parseRowData(ctx context.Context, rowData map[string]ColumnData) ([]edit, error) {
	edits := make([]edit, 0, len(rowData))
	for _, name := range slices.Sorted(maps.Keys(rowData)) {
		input, found := m.input(name)
		if !found {
			return nil, fault.Invalid.New("row_data: %.128q is not a column of %s", name, catalog.Label(m.mutator))
		}
		parsed, err := rowData[name].parse(m.call.Catalog, input.Column.To, m.normalizerOf(ctx, input.Normalizer.To))
		if err == nil {
			edits, err = appendEdit(edits, parsed)
		}
		if err != nil {
			return nil, fault.In(err, "row_data.%s", input.Column.Name)
		}
	}
	return edits, nil
}

func appendEdit(edits []edit, next edit) ([]edit, error) {
	if slices.ContainsFunc(edits, func(e edit) bool { return e.column == next.column }) {
		return nil, fault.Invalid.New("is given twice")
	}
	return append(edits, next), nil
}

func (d ColumnData) parse(snapshot *catalog.Snapshot, column *catalog.Column, normalize normalizer) (e edit, err error) {
	e.column = column
	if e.grant, err = catalog.FindAll(snapshot, "purpose_additions", d.PurposeAdditions); err != nil {
		return e, err
	}
	if e.revoke, err = catalog.FindAll(snapshot, "purpose_deletions", d.PurposeDeletions); err != nil {
		return e, err
	}
	// Some SDKs send every field, with null in those that they do not use.
	e.partial = column.Constraints.PartialUpdates && (d.ValueAdditions != nil || d.ValueDeletions != nil)
	switch {
	case !column.Constraints.PartialUpdates && (!jsonin.IsNull(d.ValueAdditions) || !jsonin.IsNull(d.ValueDeletions)):
		return e, fault.Invalid.New("value_additions and value_deletions need a column with partial_updates; give value")
	case column.Constraints.PartialUpdates && !jsonin.IsNull(d.Value) && (e.partial || markerIn(d.Value) != currentMarker):
		return e, fault.Invalid.New("value: a column with partial_updates takes value_additions and value_deletions")
	case e.partial && len(e.revoke) > 0 && jsonin.IsNull(d.ValueDeletions):
		return e, fault.Invalid.New("purpose_deletions: needs value_deletions, to say which values lose them")
	case e.partial:
		if e.add, err = parseOperand(column, d.ValueAdditions, normalize); err == nil {
			err = column.CheckDistinct(e.add.values)
		}
		if err != nil {
			return e, fault.In(err, "value_additions")
		}
		e.remove, err = parseOperand(column, d.ValueDeletions, normalize)
		return e, fault.In(err, "value_deletions")
	case d.Value == nil:
		e.set.current = true
		return e, nil
	default:
		if e.set, err = parseOperand(column, d.Value, normalize); err == nil {
			err = column.CheckDistinct(e.set.values)
		}
		return e, fault.In(err, "value")
	}
}

func parseOperand(column *catalog.Column, raw json.RawMessage, normalize normalizer) (operand, error) {
	switch markerIn(raw) {
	case currentMarker:
		return operand{current: true}, nil
	case defaultMarker:
		return operand{values: column.Defaults}, nil
	}
	values, err := parseValues(column, raw, normalize)
	return operand{values: values}, err
}

func parseValues(column *catalog.Column, raw json.RawMessage, normalize normalizer) ([]string, error) {
	given, err := column.Split(raw)
	if err != nil {
		return nil, err
	}
	values := make([]string, len(given))
	for i, raw := range given {
		if values[i], err = parseValue(column, raw, normalize); err != nil && column.IsArray {
			return nil, fault.In(err, "element %d", i)
		} else if err != nil {
			return nil, err
		}
	}
	return values, nil
}

// parseValue validates after normalizing, since a normalizer's job may be to make a value valid.
func parseValue(column *catalog.Column, raw json.RawMessage, normalize normalizer) (text string, err error) {
	if normalize != nil && raw[0] == '"' {
		text, err = datatype.Native("string").FromJSON(raw)
	} else {
		text, err = column.Type.FromJSON(raw)
	}
	if err != nil && normalize != nil && raw[0] == '{' && column.Type.Kind == datatype.Composite {
		text, err = string(raw), nil
	}
	if err != nil || normalize == nil {
		return text, err
	}
	if text, err = normalize(text); err != nil {
		return "", err
	}
	return column.Type.Parse(text)
}
