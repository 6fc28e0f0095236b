package mutator

import (
	"context"
	"encoding/json"

	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/datatype"
	"github.com/sluice-vault/sluice/internal/fault"
)

// A value is read in two steps, so that no script runs before a call is
// admitted: readValues checks what it can, and normalizeValues does the rest.

// normalizerOf returns nil for a transformer that does nothing.
func normalizerOf(input catalog.Input) *catalog.Transformer {
	if transformer := input.Normalizer.To; transformer != nil && transformer.Program != nil {
		return transformer
	}
	return nil
}

// readValues returns canonical values, or if there is a normalizer, the texts to give it.
func readValues(column *catalog.Column, raw json.RawMessage, normalizer *catalog.Transformer) ([]string, error) {
	given, err := column.Split(raw)
	if err != nil {
		return nil, err
	}
	values := make([]string, len(given))
	for i, raw := range given {
		if values[i], err = readValue(column, raw, normalizer != nil); err != nil {
			return nil, inElement(err, column, i)
		}
	}
	return values, nil
}

// readValue lets invalid text through to a normalizer, whose job may be to make it valid.
func readValue(column *catalog.Column, raw json.RawMessage, hasNormalizer bool) (string, error) {
	if hasNormalizer && raw[0] == '"' {
		return datatype.Native("string").FromJSON(raw)
	}
	text, err := column.Type.FromJSON(raw)
	if err != nil && hasNormalizer && raw[0] == '{' && column.Type.Kind == datatype.Composite {
		return string(raw), nil
	}
	return text, err
}

func inElement(err error, column *catalog.Column, i int) error {
	if column.IsArray {
		return fault.In(err, "element %d", i)
	}
	return err
}

// normalizeValues makes what readValues returned canonical, in place.
func (m *mutation) normalizeValues(ctx context.Context, column *catalog.Column, values []string, normalizer *catalog.Transformer) error {
	for i := 0; normalizer != nil && i < len(values); i++ {
		text, err := m.call.TransformColumn(ctx, normalizer, column, values[i])
		if err == nil {
			values[i], err = column.Type.Parse(text)
		}
		if err != nil {
			return inElement(err, column, i)
		}
	}
	return nil
}

// normalize finishes the edits. Once that is done, calling it again does nothing.
func (m *mutation) normalize(ctx context.Context) error {
	for i := range m.edits {
		e := &m.edits[i]
		for _, o := range []*operand{&e.set, &e.add, &e.remove} {
			if o.awaits == nil {
				continue
			}
			err := m.normalizeValues(ctx, e.column, o.values, o.awaits)
			if o.awaits = nil; err == nil {
				err = o.checkDistinct(e.column)
			}
			if err != nil {
				return fault.In(err, "row_data.%s: %s", e.column.Name, o.field)
			}
		}
	}
	return nil
}
