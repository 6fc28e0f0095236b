package userclouds_test

import (
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"testing"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

func asTypeScriptSDK(s *st.Server, c *st.Client) *st.Client {
	sdk := s.As(c.Token)
	sdk.Header.Set("User-Agent", "UserClouds TypeScript SDK v1.0.16")
	sdk.Header.Set("Content-Type", "text/plain;charset=UTF-8")
	return sdk
}

// goZeros spells out the zero values that the Go SDK sends for all that its caller left unset.
var goZeros = strings.NewReplacer(
	"NO_ID", `"`+st.NilID+`"`,
	"NO_REF", `{"id": "`+st.NilID+`", "name": ""}`,
	"NO_TIME", `"0001-01-01T00:00:00Z"`,
	"NO_CONSTRAINTS", `{"immutable_required": false, "partial_updates": false, "unique_id_required": false, "unique_required": false, "fields": null}`,
)

func TestDefinitionsAreTakenAsEachSDKWritesThem(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	for _, test := range []struct{ path, body, want string }{
		{st.DataTypes, `{"data_type": {"id": NO_ID, "name": "go_card", "description": "A card", "is_composite_field_type": false, "is_native": false,
			"composite_attributes": {"include_id": false, "fields": [{"data_type": {"id": NO_ID, "name": "string"}, "name": "Last_Four",
			"camel_case_name": "", "struct_name": "", "required": false, "ignore_for_uniqueness": false}]}}}`, `"struct_name":"last_four"`},
		{st.Columns, `{"column": {"id": NO_ID, "table": "", "name": "go_card", "data_type": {"id": NO_ID, "name": "go_card"}, "type": "",
			"is_array": false, "default_value": "", "search_indexed": false, "access_policy": NO_REF, "default_transformer": NO_REF,
			"default_token_access_policy": NO_REF, "index_type": "none", "is_system": false, "constraints": NO_CONSTRAINTS}}`, `"type":"composite"`},
		{st.Templates, `{"access_policy_template": {"id": NO_ID, "created": NO_TIME, "updated": NO_TIME, "deleted": NO_TIME, "is_system": false,
			"name": "go", "description": "", "function": "function policy() { return true }", "version": 0}}`, `"deleted":"0001-01-01T00:00:00Z"`},
		{st.Policies, `{"access_policy": {"id": NO_ID, "name": "go", "policy_type": "composite_and", "tag_ids": null, "required_context": null,
			"components": [{"template": {"id": NO_ID, "name": "go"}}], "thresholds": {"announce_max_execution_failure": false,
			"announce_max_result_failure": false, "max_executions": 0, "max_execution_duration_seconds": 0, "max_results_per_execution": 0}}}`, `"tag_ids":[]`},
		{st.Transformers, `{"transformer": {"id": NO_ID, "name": "go", "transform_type": "transform", "tag_ids": null, "parameters": "[1]",
			"input_data_type": {"id": NO_ID, "name": "email"}, "input_type": "", "input_type_constraints": NO_CONSTRAINTS,
			"output_data_type": NO_REF, "output_type": "", "output_type_constraints": NO_CONSTRAINTS,
			"function": "function transform(data) { return data }"}}`, `"input_type":"email"`},
		{st.Accessors, `{"accessor": {"id": NO_ID, "name": "go", "data_life_cycle_state": "", "selector_config": {"where_clause": "{id} = ANY (?)"},
			"purposes": [{"id": NO_ID, "name": "support"}], "access_policy": {"id": NO_ID, "name": "go"}, "token_access_policy": NO_REF,
			"columns": [{"column": {"id": NO_ID, "name": "email"}, "transformer": NO_REF, "token_access_policy": NO_REF}]}}`, `"data_life_cycle_state":"live"`},
		{st.Mutators, `{"mutator": {"id": NO_ID, "name": "go", "selector_config": {"where_clause": "{id} = ?"}, "access_policy": {"id": NO_ID, "name": "go"},
			"columns": [{"column": {"id": NO_ID, "name": "email"}, "normalizer": NO_REF, "validator": {"id": NO_ID, "name": "go"}}]}}`, `"name":"go"},"validator"`},

		// The TypeScript SDK knows only the older type fields, and has "" for no id.
		{st.Columns, `{"column": {"id": "", "table": "users", "name": "ts_homes", "type": "address", "is_array": true, "default_value": "",
			"index_type": "none"}}`, `"name":"canonical_address"`},
		{st.Transformers, `{"transformer": {"id": "", "name": "ts", "input_type": "timestamp", "transform_type": "transform", "parameters": "",
			"function": "function transform(data) { return data }"}}`, `"name":"timestamp"`},

		// The Python SDK has null for all that is unset.
		{st.Policies, `{"access_policy": {"id": null, "name": "py", "description": null, "policy_type": "composite_or", "version": null, "thresholds": null,
			"components": [{"policy": {"name": "go"}, "template": null, "template_parameters": null}]}}`, `"policy_type":"composite_or"`},
		{st.Accessors, `{"accessor": {"id": null, "name": "py", "data_life_cycle_state": "postdelete", "selector_config": {"where_clause": "ALL"},
			"purposes": [{"name": "support"}], "access_policy": {"name": "py"}, "token_access_policy": null,
			"columns": [{"column": {"name": "email"}, "transformer": null}]}}`, `"data_life_cycle_state":"softdeleted"`},
	} {
		body := goZeros.Replace(test.body)
		id := s.Admin.Post(test.path, body).Want(http.StatusCreated, test.want).Text("id")
		// This is how each SDK's "if not exists" finds the id.
		s.Admin.Post(test.path, body).Want(http.StatusConflict, `"identical":true`, `"id":"`+id+`"`)
		s.Edit(test.path, id, st.J{"description": "Read and written back"}).Want(http.StatusOK, test.want)
	}
}

func TestCallsAreTakenAsTheGoSDKWritesThem(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	s.Column("tags", "string", st.J{"is_array": true, "constraints": st.J{"partial_updates": true, "unique_required": true}})
	s.Mutator("ALL", []string{"name", "tags"}, st.Name("write"))
	s.Accessor("ALL", []string{"name", "tags"}, st.Name("read"))
	post := func(path, body string) st.Reply { return s.Admin.Post(path, goZeros.Replace(body)) }

	post("/userstore/api/users", `{"id": NO_ID, "mutator_name": "write", "context": null, "organization_id": NO_ID, "region": "", "row_data": {
		"name": {"value": "Customer 1", "value_additions": null, "value_deletions": null, "purpose_additions": [{"id": NO_ID, "name": "operational"}], "purpose_deletions": null},
		"tags": {"value": null, "value_additions": ["a"], "value_deletions": null, "purpose_additions": [{"id": NO_ID, "name": "operational"}], "purpose_deletions": null}}}`,
	).Want(http.StatusOK)
	rows := post("/userstore/api/accessors?limit=50&sort_key=id&sort_order=ascending&starting_after=&version=3",
		`{"accessor_name": "read", "context": null, "selector_values": null, "region": "", "access_primary_db_only": false}`).Rows()
	st.WantDeepEqual(t, "rows", rows, []map[string]string{{"name": "Customer 1", "tags": `["a"]`}})

	user := post("/authn/users", `{"id": NO_ID, "profile": null, "organization_id": NO_ID, "authn_type": "", "region": ""}`).Want(http.StatusCreated).Text("id")
	s.Admin.Do(http.MethodDelete, "/authn/users/"+user, "null").Want(http.StatusNoContent)
	post(st.Templates+"/actions/test", `{"access_policy_template": {"id": NO_ID, "created": NO_TIME, "name": "", "function":
		"function policy(context) { return context.server.purpose_names.length === 0 }"}, "params": "", "context": {"client": null,
		"connection_id": NO_ID, "server": {"ip_address": "", "action": "", "purpose_names": null, "claims": null}}}`).Want(http.StatusOK, `"allowed":true`)
	s.Admin.Get(st.Accessors+"?limit=50&sort_key=id&sort_order=ascending&starting_after=&version=3&versioned=false").Want(http.StatusOK, `"name":"read"`)
}

func TestCursorsAreThePairsThatTheGoSDKInsistsOn(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	s.AddUsers(st.J{"name": "Customer 1"}, st.J{"name": "Customer 2"})
	accessor, pairs := s.Accessor("ALL", []string{"name"}), regexp.MustCompile(`^\w+:[^:,]*(,\w+:[^:,]*)*$`)
	for name, read := range map[string]func(query string) st.Reply{
		"an accessor": func(query string) st.Reply { return s.Admin.ReadPage(accessor, query) },
		"a list":      func(query string) st.Reply { return s.Admin.Get(st.DirectUsers + "?" + query) },
	} {
		const query = "limit=1&sort_key=created,id&starting_after="
		next := read(query).Want(http.StatusOK).Text("next")
		prev := read(query+url.QueryEscape(next)).Want(http.StatusOK, `"next":"end"`).Text("prev")
		if !pairs.MatchString(next) || !pairs.MatchString(prev) {
			t.Errorf("%s: the cursors %q and %q are not key:value pairs", name, next, prev)
		}
	}
}

func TestTheTypeScriptSDKCreatesAUserOnTheMutatorsRoute(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	first := s.AddUsers(st.J{"name": "Customer 1"})[0]
	mutator, sdk := s.Mutator("ALL", []string{"name"}), asTypeScriptSDK(s, s.NewClient())
	const second = "22222222-2222-4222-8222-222222222222"

	var id string
	request := st.J{"mutator_id": mutator, "context": st.J{}, "row_data": st.Row(st.J{"name": "Customer 2"}), "id": second}
	sdk.Post("/userstore/api/mutators", request).Want(http.StatusOK).Decode(&id)
	st.WantDeepEqual(t, "the new id", id, second)
	st.WantDeepEqual(t, "the new user", s.ProfileOfUser(second), st.J{"name": "Customer 2"})
	st.WantDeepEqual(t, "the user who was there", s.ProfileOfUser(first), st.J{"name": "Customer 1"})

	// With selector values, even none, it means a write. From any other client it always does.
	delete(request, "id")
	s.Admin.Post("/userstore/api/mutators", request).Want(http.StatusOK, first, second)
	request["selector_values"] = []string{}
	sdk.Post("/userstore/api/mutators", request).Want(http.StatusOK, first, second)
}

func TestTheTypeScriptSDKDeletesATokenByPath(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	echo := s.Transformer("tokenizebyvalue", "return data")
	sdk := asTypeScriptSDK(s, s.NewClient())
	for _, token := range []string{"plain", "a+b@example.com", "YQ/b=/", "what?a=1", "actions/resolve"} {
		request := st.J{"data": token, "transformer_rid": st.ID(echo), "access_policy_rid": st.Name("AllowAll")}
		sdk.Post("/tokenizer/tokens", request).Want(http.StatusCreated)
		sdk.Delete("/tokenizer/tokens/" + token).Want(http.StatusNoContent)
		sdk.Delete("/tokenizer/tokens?token=" + url.QueryEscape(token)).Want(http.StatusNotFound)
	}
	asTypeScriptSDK(s, s.NewClient(st.J{"scopes": []string{"data"}})).Delete("/tokenizer/tokens/plain").Want(http.StatusForbidden)
}

func TestTheTypeScriptSDKReadsATemplateAmongThePolicies(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	template, policy := s.Define(st.Templates, st.J{"function": "function policy() { return true }"}), s.Policy()
	sdk := asTypeScriptSDK(s, s.Admin)

	sdk.Get(st.Policies+"/"+template).Want(http.StatusOK, `"function":`)
	sdk.Get(st.Policies+"/"+policy).Want(http.StatusOK, `"components":`)
	sdk.Delete(st.Policies + "/" + template).Want(http.StatusNotFound)
	s.Admin.Get(st.Policies + "/" + template).Want(http.StatusNotFound)
	asTypeScriptSDK(s, s.NewClient()).Get(st.Policies + "/" + template).Want(http.StatusForbidden)

	// Where a policy has the same id, getAccessPolicy must still find it.
	s.Policy(st.ID(template))
	sdk.Get(st.Policies+"/"+template).Want(http.StatusOK, `"components":`)
}
