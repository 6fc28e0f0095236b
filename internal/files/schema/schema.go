// Package schema derives JSON Schemas from the Go types that the API reads and
// writes, so that its description cannot drift from it.
package schema

import (
	"encoding/json"
	"reflect"
	"slices"

	"github.com/google/jsonschema-go/jsonschema"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/script"
	"github.com/sluice-vault/sluice/internal/source"
	"github.com/sluice-vault/sluice/internal/text/jsonin"
	"github.com/sluice-vault/sluice/ratelimit/guard"
)

// Use is what a schema describes.
type Use int

// The uses of a schema.
const (
	// Reply has every field, and may gain more in a later release.
	Reply Use = iota
	// Input can leave out any field, and its unknown ones are ignored.
	Input
	// StrictInput can have no unknown field.
	StrictInput
)

// Of returns the schema of a type. Types in refs are given as those references.
func Of(t reflect.Type, use Use, refs map[reflect.Type]string) (*jsonschema.Schema, error) {
	known := map[reflect.Type]*jsonschema.Schema{
		reflect.TypeFor[ident.ID]():              {Type: "string", Format: "uuid"},
		reflect.TypeFor[catalog.Time]():          {Type: "string", Format: "date-time"},
		reflect.TypeFor[catalog.Switch]():        {Type: "boolean"},
		reflect.TypeFor[json.RawMessage]():       {Description: "Any JSON value"},
		reflect.TypeFor[auth.Scope]():            enum(auth.Data, auth.Tokens, auth.Guards, auth.Audit, auth.Admin),
		reflect.TypeFor[script.Language]():       enum(script.JavaScript, script.CEL),
		reflect.TypeFor[source.Kind]():           enum(source.PostgreSQL, source.MySQL, source.SQLite),
		reflect.TypeFor[guard.Scope]():           enum(guard.Global, guard.Tenant, guard.User, guard.IP),
		reflect.TypeFor[guard.Store]():           enum(guard.Shared, guard.Instance),
		reflect.TypeFor[guard.OnFailure]():       enum(guard.FailClosed, guard.FailOpen, guard.FailLocal),
		reflect.TypeFor[audit.Outcome]():         enum(audit.Outcomes()...),
		reflect.TypeFor[catalog.UpstreamAuth]():  enum(catalog.AuthRequired, catalog.AuthOptional, catalog.AuthNone),
		reflect.TypeFor[auth.AudienceClaim]():    enum(auth.AudienceClaims()...),
		reflect.TypeFor[jsonin.Strings]():        {Types: []string{"string", "array"}, Items: &jsonschema.Schema{Type: "string"}},
		reflect.TypeFor[catalog.IndexType]():     enum(catalog.IndexNone, catalog.IndexShared, catalog.IndexUnique),
		reflect.TypeFor[catalog.PolicyType]():    enum(catalog.And, catalog.Or),
		reflect.TypeFor[catalog.State]():         enum(catalog.Live, catalog.SoftDeleted),
		reflect.TypeFor[catalog.TransformType](): enum(catalog.Passthrough, catalog.Transform, catalog.TokenizeByValue, catalog.TokenizeByReference),
		reflect.TypeFor[catalog.Unit]():          enum(catalog.Hour, catalog.Day, catalog.Week, catalog.Month, catalog.Year, catalog.Indefinite),
	}
	for referred, ref := range refs {
		known[referred] = &jsonschema.Schema{Ref: ref}
	}
	schema, err := jsonschema.ForType(t, &jsonschema.ForOptions{TypeSchemas: known})
	adapt(schema, use, false)
	return schema, err
}

func enum[T ~string](values ...T) *jsonschema.Schema {
	schema := &jsonschema.Schema{Type: "string"}
	for _, value := range values {
		schema.Enum = append(schema.Enum, string(value))
	}
	return schema
}

// adapt takes whether the value is a field that a reply always has.
func adapt(schema *jsonschema.Schema, use Use, always bool) {
	if schema == nil {
		return
	}
	// A nil pointer is written as null unless its field is left out. The API's lists and definitions are never nil.
	if slices.Contains(schema.Types, "null") {
		types := slices.DeleteFunc(slices.Clone(schema.Types), func(t string) bool { return t == "null" })
		switch schema.Types = nil; {
		case len(types) == 0 || schema.Ref != "":
		case types[0] == "integer" || always && use == Reply && (types[0] == "object" || types[0] == "string"):
			schema.Types = []string{types[0], "null"}
		case len(types) == 1:
			schema.Type = types[0]
		default:
			schema.Types = types
		}
	}
	// A field that hides an embedded one is listed twice.
	if schema.Required = slices.Compact(slices.Sorted(slices.Values(schema.Required))); use != Reply {
		schema.Required = nil
	}
	if closed := schema.AdditionalProperties; use != StrictInput && closed != nil && closed.Not != nil {
		schema.AdditionalProperties = nil
	}
	for name, property := range schema.Properties {
		adapt(property, use, slices.Contains(schema.Required, name))
	}
	adapt(schema.Items, use, false)
	adapt(schema.AdditionalProperties, use, false)
}
