package console_test

import (
	"net/http"
	"testing"

	"github.com/sluice-vault/sluice/internal/sluicetest"
)

func TestEachKindIsCreatedAndDeleted(t *testing.T) {
	s := signedIn(t)
	email, allow := s.idOf(sluicetest.Columns, "email"), s.idOf(sluicetest.Policies, "AllowAll")
	redact := s.idOf(sluicetest.Transformers, "Redact")
	for _, kind := range []struct {
		section, path string
		form          []string
		stored        string
	}{
		{"templates", sluicetest.Templates, []string{"language", "cel", "function", "true ||\r\nfalse"}, `"function":"true ||\nfalse","language":"cel"`},
		{"policies", sluicetest.Policies, []string{"policy_type", "composite_or", "component", "policy:" + allow, "shadow_records", "9"}, `"max_results_per_execution":9`},
		{"columns", sluicetest.Columns, []string{"data_type", s.idOf(sluicetest.DataTypes, "date"), "is_array", "on"}, `"is_array":true`},
		{"columns", sluicetest.Columns, []string{"data_type", s.idOf(sluicetest.DataTypes, "email"), "ignore_case", "on"}, `"ignore_case":true`},
		{"columns", sluicetest.Columns, []string{"data_type", s.idOf(sluicetest.DataTypes, "date"), "range_indexed", "on"}, `"range_indexed":true`},
		{"accessors", sluicetest.Accessors, []string{
			"selector", "ALL", "policy", allow, "column", email, "require_all_columns", "on", "purpose", s.idOf(sluicetest.Purposes, "support"),
		}, `"require_all_columns":true`},
		{"mutators", sluicetest.Mutators, []string{"selector", "ALL", "policy", allow, "column", email, "normalizer", redact}, `"name":"Redact"`},
		{"accessors", sluicetest.Accessors, []string{
			"selector", "ALL", "policy", allow, "column", email, "transformer", redact, "purpose", s.idOf(sluicetest.Purposes, "support"),
		}, `"name":"Redact"`},
		{"purposes", sluicetest.Purposes, []string{"description", "Why"}, `"description":"Why"`},
		{"transformers", sluicetest.Transformers, []string{
			"transform_type", "tokenizebyvalue", "function", "function transform() { return 1 }", "token_ttl", "60",
		}, `"token_ttl_seconds":60`},
		{"upstreams", "/admin/upstreams", []string{"origins", "https://a.example\r\n\r\n https://b.example"}, `["https://a.example","https://b.example"]`},
		{"guards", "/admin/guards", []string{
			"scope", "user", "calls", "5", "window_seconds", "9", "counts", "distinct_records", "cost", "out of sight", "except", s.id,
		}, `"except_clients":["` + s.id + `"]`},
		{"guards", "/admin/guards", []string{"key", "path", "calls", "5", "window_seconds", "9", "fixed", "true"}, `[{"calls":5,"window_seconds":9,"fixed":true}]`},
	} {
		base, form := "/console/"+kind.section+"/", append([]string{"name", "made"}, kind.form...)
		s.post(base+"new", form...).follow().want(http.StatusOK, "Saved.")
		s.post(base+"new", form...).want(http.StatusConflict, "already exists")
		id := s.idOf(kind.path, "made")
		s.Admin.Get(kind.path+"/"+id).Want(http.StatusOK, kind.stored)
		s.post(base+id+"/delete").follow().want(http.StatusOK, "Deleted.")
		s.Admin.Get(kind.path + "/" + id).Want(http.StatusNotFound)
	}
}

func TestARefusalKeepsWhatWasTyped(t *testing.T) {
	s := signedIn(t)
	email, policy := s.idOf(sluicetest.Columns, "email"), s.Policy()
	s.post("/console/mutators/new", "name", markup, "selector", "{nothing} = ?", "policy", policy, "column", email).
		want(http.StatusBadRequest, "<b>Selector</b>", markup, "{nothing} = ?", email+`" selected`, policy+`" selected`)
	s.post("/console/guards/new", "name", "g", "window_seconds", "soon").want(http.StatusBadRequest, "In seconds, row 1", "must be a whole number")

	s.Mutator("ALL", []string{"email"}, J{"name": "Writer", "access_policy": policy})
	s.post("/console/policies/"+policy+"/delete").want(http.StatusConflict, `mutator "Writer"`)
}

func TestVersionsAreRestoredAndNotOverwrittenUnawares(t *testing.T) {
	s := signedIn(t)
	policy := s.Policy(J{"thresholds": J{"max_results_per_execution": 7}})
	editor, stored := "/console/policies/"+policy, sluicetest.Policies+"/"+policy
	s.Edit(sluicetest.Policies, policy, J{"thresholds": J{}}).Want(http.StatusOK)

	form := []string{"name", "mine", "policy_type", "composite_and", "component", "template:" + s.idOf(sluicetest.Templates, "DenyAll")}
	s.post(editor, append(form, "base", "0")...).want(http.StatusConflict, "changed after you opened it", `name="base" value="1"`, `value="mine"`)
	s.post(editor, append(form, "base", "1")...).follow().want(http.StatusOK, "Restore version 0", "Restore version 1")

	s.post(editor+"/restore", "version", "0").follow().want(http.StatusOK, "Restored")
	s.Admin.Get(stored).Want(http.StatusOK, `"version":3`, `"max_results_per_execution":7`, "AllowAll")
	s.post(editor+"/restore", "version", "9").want(http.StatusNotFound, "has no version 9")
}

func TestATemplateIsTestedWithoutBeingSaved(t *testing.T) {
	s := signedIn(t)
	try := func(language, source string) page {
		return s.post("/console/templates/new", "test", "", "name", "draft", "language", language, "function", source,
			"context", `{"client": {"n": 1}}`, "params", `{"n": 1}`)
	}
	try("cel", "context.client.n == params.n").want(http.StatusOK, "<strong>Allowed")
	try("javascript", "function policy() { return false }").want(http.StatusOK, "<strong>Denied")
	try("javascript", "function policy() { console.log(6 * 7); throw 'no ' + 'way' }").want(http.StatusOK, "no way", "<pre>42")
	s.Admin.Get(sluicetest.Templates+"?template_name=draft").Want(http.StatusOK, `"data":[]`)

	s.post("/console/templates/"+s.idOf(sluicetest.Templates, "ClaimHasValue"), "test", "", "context", "{}").want(http.StatusOK, `needs "claim" and "value"`)
}

func TestAGuardThatRefusesEverythingCanBeUndone(t *testing.T) {
	s := signedIn(t)
	guard := s.Admin.Post("/admin/guards", J{"name": "all", "scope": "global", "limits": []J{{"calls": 1, "window_seconds": 3600}}}).Want(http.StatusCreated)
	s.get("/console").want(http.StatusTooManyRequests)
	editor := "/console/guards/" + guard.Text("id")
	s.get(editor).want(http.StatusOK)
	s.post(editor, "name", "all", "type", "breaker", "threshold", "3", "timeout_ms", "10", "scope", "global", "window_seconds", "3600").
		follow().want(http.StatusOK, `value="breaker" selected`)
	s.get("/console").want(http.StatusOK)
}

func TestAnIssuerIsCreatedAndDeleted(t *testing.T) {
	s := signedIn(t)
	const url = "https://login.example.com"
	s.post("/console/issuers/new", "issuer", url, "jwks", markup).want(http.StatusBadRequest, "<b>Audiences</b>", "<b>Its keys, as JWKS</b>", markup)
	s.post("/console/issuers/new", "issuer", url, "audience", "a\r\nb").follow().want(http.StatusOK, "Saved.")
	id := s.idOf("/admin/issuers", url)
	s.Admin.Get("/admin/issuers/"+id).Want(http.StatusOK, `"audience":["a","b"]`, `"scopes":[]`)
	s.post("/console/issuers/"+id+"/delete").follow().want(http.StatusOK, "Nothing here yet")
}

func TestAFormNamesAllItsFaultsByItsOwnLabels(t *testing.T) {
	s := signedIn(t)
	deny := "template:" + s.idOf(sluicetest.Templates, "DenyAll")
	s.post("/console/policies/new", "name", "AllowAll", "policy_type", "composite_and",
		"component", deny, "parameters", "", "component", deny, "parameters", "{",
		"calls", "5", "window", "600", "records", "-1", "shadow_calls", "-1", "after_refusals", "3",
	).want(http.StatusConflict, "There are 6 things to correct", "already exists",
		"<b>In seconds</b>: <span>must be from 5 to 60 when “Most calls” is set", "<b>Records a call</b>", "<b>Most calls, in shadow</b>",
		"<b>Within seconds</b>", `data-field="parameters" data-index="1"><b>Parameters, as JSON, row 2</b>`,
	).lacks("max_execution")
}

func TestALockoutIsSetClearedAndRestored(t *testing.T) {
	s := signedIn(t)
	policy := s.Policy()
	editor, stored := "/console/policies/"+policy, sluicetest.Policies+"/"+policy
	form := []string{"name", "mine", "policy_type", "composite_and", "component", "template:" + s.idOf(sluicetest.Templates, "DenyAll")}
	s.post(editor, append(form, "within_seconds", "600")...).want(http.StatusBadRequest, "<b>After refusals</b>")
	s.post(editor, append(form, "after_refusals", "3", "within_seconds", "600")...).follow().want(http.StatusOK, "after 3 refusals in 10 min, until it is lifted")
	for _, step := range []struct {
		path string
		form []string
		want any
	}{
		{editor, append(form, "base", "1"), nil},
		{editor + "/restore", []string{"version", "1"}, J{"after_refusals": 3, "within_seconds": 600, "suspend_seconds": 0}},
		{editor + "/restore", []string{"version", "0"}, nil},
	} {
		s.post(step.path, step.form...).want(http.StatusSeeOther)
		sluicetest.WantSameJSON(t, step.path, s.Admin.Get(stored).Object()["lockout"], step.want)
	}
}

func TestATransformerIsTestedWithoutBeingSaved(t *testing.T) {
	s := signedIn(t)
	s.post("/console/transformers/new", "test", "", "transform_type", "transform", "function", "function transform(data) { return data + '!' }", "data", markup).
		want(http.StatusOK, "<pre>"+markup+"!")
	s.post("/console/transformers/"+s.idOf(sluicetest.Transformers, "EmailDomainOnly"), "test", "", "data", "a@sample.example").want(http.StatusOK, "It gave")
}
