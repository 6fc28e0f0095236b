package mutator

import (
	"bytes"
	"encoding/json"
	"strings"

	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/fault"
)

// ColumnData is the change to one column.
type ColumnData struct {
	Value          json.RawMessage `json:"value"`
	ValueAdditions json.RawMessage `json:"value_additions"`
	ValueDeletions json.RawMessage `json:"value_deletions"`
	// PurposeAdditions is nil if it was left out. Empty, it says that there is no consent.
	PurposeAdditions []catalog.Ref[*catalog.Purpose] `json:"purpose_additions"`
	PurposeDeletions []catalog.Ref[*catalog.Purpose] `json:"purpose_deletions"`

	// misshapen is reported later, once the column is known.
	misshapen bool
}

// UnmarshalJSON tells a null purpose_additions from none, and notes what is no change at all.
func (d *ColumnData) UnmarshalJSON(data []byte) error {
	if !bytes.HasPrefix(data, []byte("{")) {
		*d = ColumnData{misshapen: true}
		return nil
	}
	type fields ColumnData // It lacks this method.
	if err := json.Unmarshal(data, (*fields)(d)); err != nil {
		return err
	}
	hasValue := d.Value != nil || d.ValueAdditions != nil || d.ValueDeletions != nil
	if hasValue && d.PurposeAdditions != nil {
		return nil
	}
	var given map[string]json.RawMessage
	err := json.Unmarshal(data, &given)
	withdraws, hasUnknown := false, false
	for key := range given {
		switch strings.ToLower(key) {
		case "purpose_additions":
			if d.PurposeAdditions == nil {
				d.PurposeAdditions = []catalog.Ref[*catalog.Purpose]{}
			}
		case "purpose_deletions":
			withdraws = len(d.PurposeDeletions) > 0
		default:
			hasUnknown = true
		}
	}
	// Unknown fields are ignored, but not where they may be what was to be written, as a bare composite's are.
	d.misshapen = !hasValue && hasUnknown && (!withdraws || len(d.PurposeAdditions) > 0)
	return err
}

func wrongShape(column *catalog.Column) error {
	value := `"value": …`
	if column.Constraints.PartialUpdates {
		value = `"value_additions": […]`
	}
	return fault.Invalid.New(`must be an object such as {%s, "purpose_additions": [{"name": "operational"}]}`, value)
}
