package mutator

import (
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"github.com/sluice-vault/sluice/internal/catalog"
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

// edit is a ColumnData, checked.
type edit struct {
	column *catalog.Column
	// A partial edit adds and removes; any other sets.
	partial          bool
	set, add, remove operand
	grant, revoke    []*catalog.Purpose
	// consentLeftOut is set if the caller did not say what to grant, not even "nothing".
	consentLeftOut bool
}

var errNoPurpose = fault.Invalid.New(`purpose_additions: is required, since a new value is stored only for its purposes; give some, as in [{"name": "operational"}], or [] if there is no consent`)

// checkFirst refuses, for a user who has no values yet, what would be dropped unasked.
func (e edit) checkFirst() error {
	if e.consentLeftOut && len(e.set.values)+len(e.add.values) > 0 {
		return fault.In(errNoPurpose, "row_data.%s", e.column.Name)
	}
	return nil
}

// operand is some canonical values, or else whatever the user has.
type operand struct {
	current bool
	values  []string
	// awaits is a normalizer that the values have yet to pass, and field is where they were given.
	awaits *catalog.Transformer
	field  string
}

const deletionsField = "value_deletions"

// input finds one of the mutator's columns.
func (m *mutation) input(name string) (catalog.Input, bool) {
	for _, input := range m.mutator.Columns {
		if strings.EqualFold(input.Column.Name, name) {
			return input, true
		}
	}
	return catalog.Input{}, false
}

// parseRowData checks all that it can without running a normalizer.
func (m *mutation) parseRowData(rowData map[string]ColumnData) ([]edit, error) {
	edits := make([]edit, 0, len(rowData))
	for _, name := range slices.Sorted(maps.Keys(rowData)) {
		input, found := m.input(name)
		if !found {
			return nil, fault.Invalid.New("row_data: %.128q is not a column of %s", name, catalog.Label(m.mutator))
		}
		parsed, err := rowData[name].parse(m.call.Catalog, input.Column.To, normalizerOf(input))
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

func (d ColumnData) parse(snapshot *catalog.Snapshot, column *catalog.Column, normalizer *catalog.Transformer) (e edit, err error) {
	if d.misshapen {
		return e, wrongShape(column)
	}
	e.column, e.consentLeftOut = column, d.PurposeAdditions == nil
	if e.grant, err = catalog.FindAll(snapshot, "purpose_additions", d.PurposeAdditions); err != nil {
		return e, err
	}
	if e.revoke, err = catalog.FindAll(snapshot, "purpose_deletions", d.PurposeDeletions); err != nil {
		return e, err
	}
	e.grant, e.revoke = distinct(e.grant), distinct(e.revoke)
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
		if e.add, err = parseOperand(column, "value_additions", d.ValueAdditions, normalizer); err == nil {
			e.remove, err = parseOperand(column, deletionsField, d.ValueDeletions, normalizer)
		}
		return e, err
	case d.Value == nil:
		e.set.current = true
		return e, nil
	default:
		e.set, err = parseOperand(column, "value", d.Value, normalizer)
		return e, err
	}
}

func parseOperand(column *catalog.Column, field string, raw json.RawMessage, normalizer *catalog.Transformer) (o operand, err error) {
	switch o.field = field; markerIn(raw) {
	case currentMarker:
		o.current = true
	case defaultMarker:
		o.values = column.Defaults
	default:
		o.values, err = readValues(column, raw, normalizer)
		o.awaits = normalizer
	}
	if err == nil && o.awaits == nil {
		err = o.checkDistinct(column)
	}
	return o, fault.In(err, "%s", field)
}

// checkDistinct refuses repeats among values that are to be stored.
func (o *operand) checkDistinct(column *catalog.Column) error {
	if o.field == deletionsField {
		return nil
	}
	return column.CheckDistinct(o.values)
}

// distinct keeps each purpose's last mention, since each is applied to every value of every record.
func distinct(purposes []*catalog.Purpose) (kept []*catalog.Purpose) {
	for _, purpose := range slices.Backward(purposes) {
		if !slices.Contains(kept, purpose) {
			kept = append(kept, purpose)
		}
	}
	slices.Reverse(kept)
	return kept
}
