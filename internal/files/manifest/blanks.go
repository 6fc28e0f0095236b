package manifest

import (
	"slices"
	"strings"

	"github.com/google/jsonschema-go/jsonschema"

	"github.com/sluice-vault/sluice/internal/text/tree"
)

const isBlankProblem = "is blank; give it a value, or remove the key if none is meant"

// harmlessBlanks are the fields that can be blank, since leaving them out loosens
// nothing or is refused later. Any other blank is likely a value that was
// forgotten, or a variable that was not set, so a new field is strict until it is listed.
var harmlessBlanks = []string{
	"id", "name", "description", "source", "function", "language", "policy", "template", "normalizer",
	"default_value", "is_array", "search_indexed", "range_indexed", "include_id", "ignore_for_uniqueness", "partial_updates",
	"input_data_type", "output_data_type", "reuse_existing_token", "composite_as_text",
	"are_column_access_policies_overridden", "data_life_cycle_state", "forward_token", "cors_origins", "jwks_url",
	"enabled", "order", "shadow", "match", "count_if", "except_clients", "headers", "variables", "retry_after", "remaining", "total",
	// Of tests:
	"context", "server", "client", "user", "claims", "ip_address", "action", "purpose_names", "secrets", "data", "value",
}

func mayBeBlank(object *jsonschema.Schema, field string) bool {
	// A guard's source is only a note of where it came from. A query's is its database.
	isQuerysSource := field == "source" && object.Properties["sql"] != nil
	return slices.Contains(harmlessBlanks, field) && !isQuerysSource
}

// isBlank reports whether a value says nothing.
func isBlank(value *tree.Node, schema *jsonschema.Schema) bool {
	switch long := longForm(schema); {
	case value.Kind == tree.Scalar:
		// For parameters, an empty string is how the API says that there are none.
		return strings.TrimSpace(value.Text) == "" && schema.ContentMediaType != jsonMediaType
	case value.Kind == tree.Mapping && long != nil: // such as {name: ""}
		return !slices.ContainsFunc(value.Children, func(member *tree.Node) bool { return !isBlank(member, long) })
	default:
		return value.Kind == tree.Null
	}
}

// forbidBlank has an editor mark what isBlank finds.
func forbidBlank(schema *jsonschema.Schema) {
	switch {
	case longForm(schema) != nil:
		forbidBlank(schema.AnyOf[0])
		longForm(schema).MinProperties = new(1)
	case typeOf(schema) == "":
		schema.Not = &jsonschema.Schema{Type: "null"}
	case typeOf(schema) == "string" && len(schema.Enum) == 0:
		schema.Pattern = `\S`
	case slices.Contains(schema.Types, "null"):
		schema.Type, schema.Types = typeOf(schema), nil
	}
}
