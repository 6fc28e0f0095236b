package web

import (
	"cmp"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"reflect"
	"regexp"
	"strconv"
	"strings"
	"sync"

	"github.com/google/jsonschema-go/jsonschema"

	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/files/schema"
	"github.com/sluice-vault/sluice/internal/source"
)

// object is a part of the OpenAPI document.
type object = map[string]any

const jsonMediaType = "application/json"

var pathParameter = regexp.MustCompile(`[:*](\w+)`)

func (s *server) openAPIRoutes() []route {
	document := sync.OnceValues(func() (json.RawMessage, error) { return describeAPI(s.routes(), s.PublicURL) })
	return []route{on("GET /openapi.json", public, "Describe this API", func(*request, none) (json.RawMessage, error) { return document() })}
}

// describer builds the document from the routes, and gathers its errors.
type describer struct {
	components map[string]*jsonschema.Schema
	// refs gives the component of each definition, in replies and in requests.
	refs map[schema.Use]map[reflect.Type]string
	err  error
}

func describeAPI(routes []route, publicURL string) (json.RawMessage, error) {
	d := &describer{components: map[string]*jsonschema.Schema{}, refs: map[schema.Use]map[reflect.Type]string{schema.Reply: {}, schema.Input: {}, schema.StrictInput: {}}}
	for _, t := range []reflect.Type{
		reflect.TypeFor[catalog.Accessor](), reflect.TypeFor[catalog.Column](), reflect.TypeFor[catalog.DataType](),
		reflect.TypeFor[catalog.Mutator](), reflect.TypeFor[catalog.Policy](), reflect.TypeFor[catalog.Purpose](),
		reflect.TypeFor[catalog.Secret](), reflect.TypeFor[catalog.Template](), reflect.TypeFor[catalog.Transformer](),
	} {
		d.addComponent(t.Name(), t, schema.Reply)
		d.addComponent(t.Name()+"Input", t, schema.Input)
	}
	d.addQueryComponents()
	d.addComponent("Error", reflect.TypeFor[errorReply[string]](), schema.Reply)
	d.addComponent("DuplicateError", reflect.TypeFor[errorReply[duplicate]](), schema.Reply)

	paths := map[string]object{}
	for _, rt := range routes {
		path := pathParameter.ReplaceAllString(rt.path, "{$1}")
		if paths[path] == nil {
			paths[path] = object{}
		}
		for _, rt.method = range describedMethods(rt) {
			paths[path][strings.ToLower(rt.method)] = d.operation(rt)
		}
	}
	document, err := json.Marshal(object{
		"openapi": "3.1.0",
		"info":    object{"title": "Sluice", "version": "1", "license": object{"name": "MIT", "identifier": "MIT"}},
		"servers": []object{{"url": cmp.Or(pathOf(publicURL), "/")}},
		"paths":   paths,
		"components": object{
			"schemas":         d.components,
			"securitySchemes": object{"bearer": object{"type": "http", "scheme": "bearer", "bearerFormat": "JWT"}},
		},
	})
	return document, errors.Join(d.err, err)
}

// pathOf returns the path below which a proxy serves Sluice, or "".
func pathOf(publicURL string) string {
	parsed, err := url.Parse(publicURL)
	if err != nil {
		return ""
	}
	return strings.TrimRight(parsed.EscapedPath(), "/")
}

// describedMethods spells out anyMethod, which OpenAPI has no word for.
func describedMethods(rt route) []string {
	if rt.method != anyMethod {
		return []string{rt.method}
	}
	return []string{http.MethodGet, http.MethodHead, http.MethodPost, http.MethodPut, http.MethodPatch, http.MethodDelete, http.MethodOptions}
}

func (d *describer) addComponent(name string, t reflect.Type, use schema.Use) {
	d.components[name] = d.schema(t, use)
	d.refs[use][t] = "#/components/schemas/" + name
}

// addQueryComponents goes from the parts to the whole, which then refers to them.
func (d *describer) addQueryComponents() {
	for use, suffix := range map[schema.Use]string{schema.Reply: "", schema.StrictInput: "Input"} {
		d.addComponent("QueryParameter"+suffix, reflect.TypeFor[catalog.Parameter](), use)
		d.addComponent("QueryColumn"+suffix, reflect.TypeFor[catalog.QueryOutput](), use)
		d.addComponent("Query"+suffix, reflect.TypeFor[catalog.Query](), use)
	}
	bareName := &jsonschema.Schema{Type: "string", Description: "The name of a column that has no transformer"}
	d.components["QueryColumnInput"] = &jsonschema.Schema{AnyOf: []*jsonschema.Schema{bareName, d.components["QueryColumnInput"]}}
	d.addComponent("Source", reflect.TypeFor[source.Status](), schema.Reply)
}

func (d *describer) schema(t reflect.Type, use schema.Use) *jsonschema.Schema {
	derived, err := schema.Of(t, use, d.refs[use])
	d.err = errors.Join(d.err, err)
	return derived
}

func content(mediaType string, of *jsonschema.Schema) object {
	return object{mediaType: object{"schema": of}}
}

func (d *describer) operation(rt route) object {
	parameters, text := []object{}, &jsonschema.Schema{Type: "string"}
	for _, match := range pathParameter.FindAllStringSubmatch(rt.path, -1) {
		parameters = append(parameters, object{"name": match[1], "in": "path", "required": true, "schema": text})
	}
	for _, name := range rt.query {
		parameters = append(parameters, object{"name": name, "in": "query", "schema": text})
	}
	success := object{"description": http.StatusText(rt.status)}
	if rt.out != reflect.TypeFor[none]() && rt.out != reflect.TypeFor[written]() {
		success["content"] = content(jsonMediaType, d.schema(rt.out, schema.Reply))
	}
	failure := &jsonschema.Schema{AnyOf: []*jsonschema.Schema{{Ref: "#/components/schemas/Error"}, {Ref: "#/components/schemas/DuplicateError"}}}
	operation := object{
		"operationId": strings.ToLower(rt.method) + strings.NewReplacer("/", "_", ":", "", "*", "", ".", "_").Replace(rt.path),
		"summary":     rt.summary, "parameters": parameters, "security": []object{},
		"responses": object{strconv.Itoa(rt.status): success, "default": object{"description": "A failure", "content": content(jsonMediaType, failure)}},
	}
	if rt.scope != public {
		operation["security"] = []object{{"bearer": []string{string(rt.scope)}}}
	}
	switch {
	case rt.path == signInPath:
		operation["requestBody"] = object{"required": true, "content": content("application/x-www-form-urlencoded", d.schema(reflect.TypeFor[credentials](), schema.Input))}
	case rt.in == reflect.TypeFor[none]():
	case rt.in == reflect.TypeFor[rawBody]():
		operation["requestBody"] = object{"required": true, "content": content("text/plain", text)}
	case rt.own():
		operation["requestBody"] = object{"required": rt.needsBody(), "content": content(jsonMediaType, d.schema(rt.in, schema.StrictInput))}
	default:
		operation["requestBody"] = object{"required": true, "content": content(jsonMediaType, d.schema(rt.in, schema.Input))}
	}
	return operation
}
