// Package tour calls every route that UserClouds' clients use, for tests that
// check the requests and replies.
package tour

import (
	"net/http"
	"strings"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

// Exchange is one request of a tour, and its reply.
type Exchange struct {
	Method, Path, Shape string
	Request             any
	Reply               st.Reply
}

// Tour calls every route that UserClouds' clients use, and keeps the exchanges.
type Tour struct {
	*st.Server
	Exchanges []Exchange
}

// Take makes the tour of a server.
func Take(s *st.Server) *Tour {
	w := &Tour{Server: s}
	w.definitions()
	w.retentions()
	w.users()
	w.tokens()
	w.trials()
	return w
}

// Call sends a request as the admin, checks its status, and keeps the exchange.
func (w *Tour) Call(route string, request any, status int, shape string) st.Reply {
	method, path, _ := strings.Cut(route, " ")
	reply := w.Admin.Do(method, path, request).Want(status)
	w.Exchanges = append(w.Exchanges, Exchange{method, path, shape, request, reply})
	return reply
}

func (w *Tour) definitions() {
	governed := func(fields st.J) st.J {
		fields["columns"], fields["access_policy"] = []st.J{{"column": st.Name("email")}}, st.Name("AllowAll")
		fields["selector_config"] = st.J{"where_clause": "ALL"}
		return fields
	}
	card := st.J{"composite_attributes": st.J{"fields": []st.J{{"name": "Last_Four", "data_type": st.Name("string")}}}}
	w.Define(st.DataTypes, card, st.Name("card"))
	for _, kind := range []struct {
		path, shape string
		definition  st.J
	}{
		{st.DataTypes, "dataType", card},
		{st.Columns, "column", st.J{"data_type": st.Name("card")}},
		{st.Purposes, "purpose", st.J{}},
		{st.Accessors, "accessor", governed(st.J{"purposes": st.Names("support")})},
		{st.Mutators, "mutator", governed(st.J{})},
		{st.Templates, "template", st.J{"function": "function policy() { return true }"}},
		{st.Policies, "policy", st.J{"policy_type": "composite_or", "components": []st.J{{"template": st.Name("DenyAll")}}}},
		{st.Transformers, "transformer", st.J{"transform_type": "transform", "function": "function transform() { return '' }"}},
		{st.Secrets, "secret", st.J{"value": "synthetic"}},
	} {
		kind.definition["name"] = "toured"
		request := st.Wrap(kind.path, kind.definition)
		item := kind.path + "/" + w.Call("POST "+kind.path, request, http.StatusCreated, kind.shape).Text("id")
		w.Call("POST "+kind.path, request, http.StatusConflict, "duplicateError")
		w.Call("GET "+kind.path, nil, http.StatusOK, "page/"+kind.shape)
		w.Call("GET "+item, nil, http.StatusOK, kind.shape)
		w.Call("PUT "+item, request, http.StatusOK, kind.shape)
		w.Call("DELETE "+item, nil, http.StatusNoContent, "")
		w.Call("GET "+item, nil, http.StatusNotFound, "error")
	}
	w.Call("PUT /userstore/oidcissuers", []string{}, http.StatusOK, "[]string")
	w.Call("GET /userstore/oidcissuers", nil, http.StatusOK, "[]string")
	w.Call("GET /userstore/config/regions", nil, http.StatusOK, "[]string")
}

func (w *Tour) retentions() {
	purpose, column := w.Define(st.Purposes), w.Column("note", "string")
	week := st.J{"duration": st.J{"unit": "week", "duration": 1}}
	visit := func(path, id string) {
		w.Call("GET "+path+"/"+id, nil, http.StatusOK, "oneRetention")
		w.Call("PUT "+path+"/"+id, st.J{"retention_duration": week}, http.StatusOK, "oneRetention")
		w.Call("DELETE "+path+"/"+id, nil, http.StatusNoContent, "")
	}
	for _, state := range []string{"live", "softdeleted"} {
		for _, level := range []string{st.RetentionOfStore, st.Purposes + "/" + purpose} {
			path := st.RetentionPath(level, state)
			w.Call("GET "+path, nil, http.StatusOK, "oneRetention")
			visit(path, st.RetentionIn(w.Call("POST "+path, st.J{"retention_duration": week}, http.StatusCreated, "oneRetention")).ID)
		}
		path := st.RetentionPath(st.Columns+"/"+column, state)
		w.Call("GET "+path, nil, http.StatusOK, "retentionList")
		request := st.J{"retention_durations": []st.J{{"purpose_id": st.SupportPurposeID, "duration": week["duration"]}}}
		visit(path, st.RetentionsIn(w.Call("POST "+path, request, http.StatusOK, "retentionList"))["support"].ID)
	}
}

func (w *Tour) users() {
	profile := st.J{"profile": st.J{"email": "customer1@example.com"}}
	direct := w.Call("POST /authn/users", profile, http.StatusCreated, "user").Text("id")
	w.Call("GET /authn/users", nil, http.StatusOK, "page/user")
	w.Call("GET /authn/baseprofiles", nil, http.StatusOK, "page/baseProfile")
	w.Call("GET /authn/users/"+direct, nil, http.StatusOK, "user")
	w.Call("PUT /authn/users/"+direct, profile, http.StatusOK, "user")
	w.Call("DELETE /authn/users/"+direct, nil, http.StatusNoContent, "")

	var user string
	mutator, row := w.Mutator("{id} = ?", []string{"email"}), st.Row(st.J{"email": "customer2@example.com"})
	w.Call("POST /userstore/api/users", st.J{"mutator_id": mutator, "row_data": row}, http.StatusOK, "uuid").Decode(&user)
	w.Call("POST /userstore/api/mutators", st.J{"mutator_id": mutator, "row_data": row, "selector_values": []string{user}}, http.StatusOK, "changed")
	w.Call("POST /userstore/api/accessors", st.J{"accessor_id": w.Accessor("ALL", []string{"email"}), "debug": true}, http.StatusOK, "rows")
	w.Call("POST /userstore/api/consentedpurposes", st.J{"user_id": user}, http.StatusOK, "consents")
	w.Call("DELETE /userstore/api/users/"+user, nil, http.StatusNoContent, "")
}

func (w *Tour) tokens() {
	const actions = "POST /tokenizer/tokens/actions/"
	request := st.J{"data": "value 1", "transformer_rid": st.Name("UUID"), "access_policy_rid": st.Name("AllowAll")}
	batch := st.J{"data": []string{"value 2"}, "transformer_rids": st.Names("UUID"), "access_policy_rids": st.Names("AllowAll")}
	token := w.Call("POST /tokenizer/tokens", request, http.StatusCreated, "token").Text("data")
	w.Call(actions+"lookup", request, http.StatusOK, "tokens")
	w.Call(actions+"lookuporcreate", batch, http.StatusOK, "tokens")
	w.Call(actions+"inspect", st.J{"token": token}, http.StatusOK, "inspection")
	w.Call(actions+"resolve", st.J{"tokens": []string{token, "unknown"}}, http.StatusOK, "[]resolved")
	w.Call("DELETE /tokenizer/tokens?token="+token, nil, http.StatusNoContent, "")
	w.Call(actions+"lookup", request, http.StatusOK, "tokens")
}

func (w *Tour) trials() {
	w.Call("POST "+st.Policies+"/actions/test", st.J{"access_policy": st.Name("AllowAll")}, http.StatusOK, "verdict")
	w.Call("POST "+st.Templates+"/actions/test", st.J{"access_policy_template": st.Name("DenyAll")}, http.StatusOK, "verdict")
	w.Call("POST "+st.Transformers+"/actions/test", st.J{"transformer": st.Name("Redact"), "data": "value 1"}, http.StatusOK, "result")
}
