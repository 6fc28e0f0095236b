package mcp

import (
	"strings"

	"github.com/google/jsonschema-go/jsonschema"
	sdk "github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/sluice-vault/sluice/internal/data/datatype"
)

// describe returns the tool as agents see it. That tells nothing of its statement, claims or policies.
func (t *Tool) describe() *sdk.Tool {
	input := &jsonschema.Schema{Type: "object", Properties: map[string]*jsonschema.Schema{}, Required: t.required(), PropertyOrder: t.required(), AdditionalProperties: nothing()}
	for _, a := range t.arguments {
		input.Properties[a.name] = a.schema
	}
	// A row is left open, so that a client which has cached this still takes a column that is added later.
	row := &jsonschema.Schema{Type: "object", Properties: map[string]*jsonschema.Schema{}, Description: "Values are text, and may be masked. A column with no value is left out"}
	for _, column := range t.Reader.Treatments() {
		row.Properties[column.Name], row.PropertyOrder = &jsonschema.Schema{Type: "string"}, append(row.PropertyOrder, column.Name)
	}
	output := &jsonschema.Schema{Type: "object", Properties: map[string]*jsonschema.Schema{"rows": {Type: "array", Items: row}}, Required: []string{"rows"}}
	if t.paged {
		input.Properties[cursorArgument] = &jsonschema.Schema{Type: "string", Description: "For the next page, the next_cursor of the last result, with the other arguments unchanged. Leave it out at first"}
		output.Properties["next_cursor"] = &jsonschema.Schema{Type: "string", Description: "Present if there are more rows. Pass it as cursor"}
	}
	return &sdk.Tool{
		Name: t.Reader.Info().Name, Description: t.Reader.Info().Description, InputSchema: input, OutputSchema: output,
		Annotations: &sdk.ToolAnnotations{ReadOnlyHint: true, IdempotentHint: true, DestructiveHint: new(false), OpenWorldHint: new(false)},
	}
}

// nothing is the schema false.
func nothing() *jsonschema.Schema { return &jsonschema.Schema{Not: &jsonschema.Schema{}} }

var formats = map[datatype.Kind]string{datatype.UUID: "uuid", datatype.Timestamp: "date-time", datatype.Date: "date"}

func schemaOf(t *datatype.Type, description string) *jsonschema.Schema {
	schema := &jsonschema.Schema{Description: description}
	switch t.Kind {
	case datatype.Integer: // A client in JavaScript rounds long numbers before it sends them.
		schema.Types, schema.Pattern = []string{"integer", "string"}, "^-?[0-9]+$"
		schema.Description = strings.TrimSpace(description + " (an integer; as a string if it has over 15 digits)")
	case datatype.Boolean:
		schema.Type = "boolean"
	case datatype.Composite:
		schema.Type, schema.Properties = "object", map[string]*jsonschema.Schema{}
		for _, field := range t.Fields {
			if schema.Properties[field.Key] = schemaOf(field.Type, ""); field.Required {
				schema.Required = append(schema.Required, field.Key)
			}
		}
	default:
		if schema.Type, schema.Format = "string", formats[t.Kind]; t == datatype.Native("email") {
			schema.Format = "email"
		}
	}
	return schema
}
