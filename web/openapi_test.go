package web_test

import (
	"encoding/json"
	"net/http"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/google/jsonschema-go/jsonschema"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/internal/sluicetest/tour"
)

type describedBody struct {
	Content map[string]struct{ Schema *jsonschema.Schema }
}

type describedOperation struct {
	OperationID string
	Parameters  []struct{ Name, In string }
	RequestBody describedBody
	Responses   map[string]describedBody
}

type describedAPI struct {
	OpenAPI    string
	Paths      map[string]map[string]describedOperation
	Components struct{ Schemas map[string]*jsonschema.Schema }
}

var describedParameter = regexp.MustCompile(`\{(\w+)\}`)

func readDescribedAPI(t *testing.T, s *st.Server) (api describedAPI) {
	t.Helper()
	// Each schema is checked alone, with the components as its definitions.
	document := strings.ReplaceAll(s.As("").Get("/openapi.json").Want(http.StatusOK).Body, "#/components/schemas/", "#/$defs/")
	if err := json.Unmarshal([]byte(document), &api); err != nil {
		t.Fatal(err)
	}
	return api
}

// describedPath puts parameters in place of the ids in a request's path.
func describedPath(requested string) string {
	requested, _, _ = strings.Cut(requested, "?")
	parts := strings.Split(requested, "/")
	for i, part := range parts {
		if st.UUIDPattern.MatchString(part) {
			if parts[i] = "{id}"; strings.HasSuffix(parts[i-1], "retentiondurations") {
				parts[i] = "{duration_id}"
			}
		}
	}
	return strings.Join(parts, "/")
}

func (api describedAPI) validate(body describedBody, text []byte) error {
	var value any
	if err := json.Unmarshal(text, &value); err != nil {
		return err
	}
	root := &jsonschema.Schema{Defs: api.Components.Schemas, AllOf: []*jsonschema.Schema{body.Content["application/json"].Schema}}
	resolved, err := root.Resolve(nil)
	if err != nil {
		return err
	}
	return resolved.Validate(value)
}

func TestRealExchangesFitTheOpenAPIDescription(t *testing.T) {
	t.Parallel()
	shop, _ := st.SQLiteSource(t, "CREATE TABLE customers (id INTEGER, email TEXT, phone TEXT)")
	s := st.Start(t, st.WithSource("shop", shop))
	api, toured := readDescribedAPI(t, s), tour.Take(s)
	s.Accessor("{email} = ?", []string{"name"}, st.Name("explained"))
	toured.Call("POST /admin/explain", st.J{"accessor_name": "explained"}, http.StatusOK, "")
	toured.Call("POST /admin/clients", st.J{"name": "billing", "scopes": []string{"data"}}, http.StatusCreated, "")
	toured.Call("GET /admin/clients", nil, http.StatusOK, "")
	toured.Call("POST /admin/issuers", st.J{"issuer": "https://login.example.com", "audience": "sluice"}, http.StatusCreated, "")
	toured.Call("GET /admin/issuers", nil, http.StatusOK, "")
	toured.Call("POST /admin/issuers", st.J{"issuer": "https://pool.example.com", "audience": []string{"a", "b"}}, http.StatusCreated, "")
	toured.Call("POST /admin/upstreams", st.J{"name": "shop"}, http.StatusCreated, "")
	toured.Call("POST /guards/check", st.J{"upstream": "shop"}, http.StatusOK, "")
	toured.Call("POST /admin/queries", st.J{
		"name": "FindCustomer", "source": "shop", "sql": "SELECT * FROM customers WHERE email = ?", "key": "id", "access_policy": st.Name("AllowAll"),
		"parameters": []st.J{{"name": "email"}}, "columns": []any{"email", st.J{"column": "phone", "transformer": st.Name("Redact")}},
	}, http.StatusCreated, "")
	for _, path := range []string{"queries", "sources", "keys", "guards", "exposure", "audit", "audit/verify", "usage", "observed", "activity", "subjects", "suspensions"} {
		toured.Call("GET /admin/"+path, nil, http.StatusOK, "")
	}
	toured.Call("GET /healthz", nil, http.StatusOK, "")

	visited := map[string]bool{}
	for _, exchange := range toured.Exchanges {
		path, method := describedPath(exchange.Path), strings.ToLower(exchange.Method)
		operation, described := api.Paths[path][method]
		if visited[operation.OperationID] = true; !described {
			t.Errorf("%s %s is not described", method, path)
			continue
		}
		if request, _ := json.Marshal(exchange.Request); exchange.Request != nil {
			if err := api.validate(operation.RequestBody, request); err != nil {
				t.Errorf("%s %s: the request: %v", method, path, err)
			}
		}
		status := strconv.Itoa(exchange.Reply.Status)
		if exchange.Reply.Status >= http.StatusBadRequest {
			status = "default"
		}
		if response, described := operation.Responses[status]; !described || (response.Content == nil) != (exchange.Reply.Body == "") {
			t.Errorf("%s %s: the description of the status %s is %+v", method, path, status, response)
		} else if response.Content != nil {
			if err := api.validate(response, []byte(exchange.Reply.Body)); err != nil {
				t.Errorf("%s %s: the reply: %v", method, path, err)
			}
		}
	}

	compatible := regexp.MustCompile(`^/(userstore|tokenizer|authn)/`)
	for path, operations := range api.Paths {
		for method, operation := range operations {
			if compatible.MatchString(path) && !visited[operation.OperationID] {
				t.Errorf("the tour leaves out %s %s", method, path)
			}
		}
	}
}

func TestTheOpenAPIDescriptionRefusesWrongBodies(t *testing.T) {
	t.Parallel()
	api := readDescribedAPI(t, st.Start(t))
	for _, test := range []struct {
		body        describedBody
		text, fault string
	}{
		{api.Paths["/tokenizer/tokens"]["post"].Responses["201"], `{}`, "required"},
		{api.Paths["/userstore/api/mutators"]["post"].Responses["200"], `{"user_ids": null}`, "type"},
		{api.Paths[st.Columns]["post"].RequestBody, `{"column": {"index_type": "hashed"}}`, "enum"},
		{api.Paths[st.Queries]["post"].RequestBody, `{"columns": [{"column": "phone", "transfomer": {}}]}`, "anyOf"},
		{api.Paths["/admin/sources"]["get"].Responses["200"], `{"data": [{"kind": "oracle"}]}`, "enum"},
		{api.Paths["/admin/explain"]["post"].RequestBody, `{"accessor": "misspelt"}`, "additional properties"},
	} {
		if err := api.validate(test.body, []byte(test.text)); err == nil || !strings.Contains(err.Error(), test.fault) {
			t.Errorf("%s: got %v, want a fault of %s", test.text, err, test.fault)
		}
	}
}

func TestQueriesAndSourcesHaveNamedSchemas(t *testing.T) {
	t.Parallel()
	api := readDescribedAPI(t, st.Start(t))
	create, list := api.Paths[st.Queries]["post"], api.Paths["/admin/sources"]["get"]
	st.WantDeepEqual(t, "references", []string{
		create.RequestBody.Content["application/json"].Schema.Ref,
		create.Responses["201"].Content["application/json"].Schema.Ref,
		api.Components.Schemas["Query"].Properties["parameters"].Items.Ref,
		list.Responses["200"].Content["application/json"].Schema.Properties["data"].Items.Ref,
	}, []string{"#/$defs/QueryInput", "#/$defs/Query", "#/$defs/QueryParameter", "#/$defs/Source"})
}

func TestOpenAPIOperationsAreDistinctAndDeclareTheirParameters(t *testing.T) {
	t.Parallel()
	api, seen := readDescribedAPI(t, st.Start(t)), map[string]bool{}
	st.WantDeepEqual(t, "openapi", api.OpenAPI, "3.1.0")
	for path, operations := range api.Paths {
		for method, operation := range operations {
			if seen[operation.OperationID] {
				t.Errorf("two operations have the id %s", operation.OperationID)
			}
			seen[operation.OperationID] = true
			var declared []string
			for _, parameter := range operation.Parameters {
				if parameter.In == "path" {
					declared = append(declared, "{"+parameter.Name+"}")
				}
			}
			st.WantDeepEqual(t, method+" "+path, declared, describedParameter.FindAllString(path, -1))
		}
	}
}
