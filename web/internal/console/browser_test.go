package console_test

import (
	"net/http"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/google/go-cmp/cmp"

	"github.com/sluice-vault/sluice/internal/sluicetest"
)

// TestInABrowser is one test, since starting Chromium costs more than any flow.
func TestInABrowser(t *testing.T) {
	s := newSite(t, withShop(t))
	b := openBrowser(s)

	b.open("/console/sign-in#id=" + s.id + "&secret=" + s.secret)
	if got := b.evaluate("location.hash"); got != "" {
		t.Errorf("the address still ends in %s", got)
	}
	b.follow("button")
	b.wantText("h1", "Overview")

	writeAPolicy(b)
	runAnAccessorUnderIt(b, s)
	suspendASubject(b)
	saveUntouchedForms(b, s)
	correctAForm(b)
	makeAClient(b)
	answerAPerson(b)
	useTheMenuOfAPhone(b)
	writeAndRunAQuery(b)

	b.follow(".account button")
	b.open("/console")
	b.wantText("h1", "Sign in")
}

func writeAPolicy(b browser) {
	b.open("/console/templates/new")
	b.fill("name", markup)
	b.follow("[name=test]")
	b.wantText("#trial", "Allowed")
	b.follow("#save")

	b.open("/console/policies/new")
	b.fill("name", markup)
	b.fill("component", "DenyAll")
	b.click("[data-row=add]")
	b.fill("component", "AllowAll")
	b.click("[data-row=add]")
	b.fill("component", markup)
	b.fill("parameters", `{"role": "support"}`)
	b.click("li:last-child > [data-row=up]")
	b.click("li:first-child > [data-row=remove]")
	b.fill("calls", "1")
	b.fill("window", "600")
	b.click("[name=announce_calls]")
	b.follow("#save")
	b.wantText("[role=alert]", "must be from 5 to 60")
	b.fill("window", "60")
	b.wantText("output", "1 call in any 60 seconds; one more gets a 429")
	b.follow("#save")
	b.wantText(".tree ul li:first-child", markup)
	b.wantText(".tree ul li:nth-child(2)", "AllowAll")
}

func runAnAccessorUnderIt(b browser, s *site) {
	s.AddUsers(J{"name": markup, "email": "a@example.com"})
	b.open("/console/accessors/new")
	b.fill("name", markup)
	b.fill("selector", "{email} = ?")
	b.fill("column", "name")
	b.fill("policy", markup)
	b.click(`[value="` + s.idOf(sluicetest.Purposes, "operational") + `"]`)
	b.follow("#save")
	b.follow(`a[href$="/run"]`)
	b.fill("value1", "a@example.com")
	b.fill("claims", `{"role": "support"}`)
	b.follow(".primary")
	b.wantText("tbody", markup)
	b.follow(".primary")
	b.wantText("#result", "Too many calls")

	s.NewClient(J{"claims": J{"role": "support"}}).Read(s.idOf(sluicetest.Accessors, markup), "a@example.com").Want(http.StatusOK)
	b.open("/console/policies/" + s.idOf(sluicetest.Policies, markup))
	b.wantText(".observed + .observed", "Leaves out 1 subject")
	b.click("[data-suggest=shadow]")
	b.wantText("[data-thresholds=shadow] output", "goes past 1 call in any 60 seconds, or reaches more than 2 records")
}

func writeAndRunAQuery(b browser) {
	b.open("/console/queries/new")
	b.fill("name", "FindCustomer")
	b.fill("source", "shop (SQLite)")
	b.fill("sql", "SELECT id, name, phone FROM customers\nWHERE email = ?")
	b.click("#parameters [data-row=add]")
	b.fill("parameter", "email")
	b.fill("data_type", "email")
	b.fill("column", "name")
	b.click("#columns [data-row=add]")
	b.fill("column", "phon")
	b.fill("transformer", "LastFourDigits")
	b.fill("policy", "AllowAll")
	b.follow("#save")
	b.wantText("#columns li:nth-child(2) .fault", `did you mean "phone"`)
	b.fill("column", "phone")
	b.follow("#save")
	b.follow(`a[href$="/run"]`)
	b.fill("value1", "a@example.com")
	b.follow(".primary")
	b.wantText("tbody", markup, "******0142")
}

func suspendASubject(b browser) {
	b.open("/console/subjects")
	b.fill("subject", markup)
	b.follow("[name=open] button")
	b.follow("[name=suspend] button")
	b.wantText("h1", markup, "Suspended")
	b.follow("[name=lift] button")
	b.open("/console/audit")
	b.wantText("tbody", markup, "Too many calls")
}

func correctAForm(b browser) {
	b.open("/console/guards/new")
	b.fill("name", "careless")
	b.fill("match", markup)
	b.fill("calls", "5")
	b.fill("window_seconds", "60")
	b.click("[data-row=add]")
	b.follow("#save")
	b.wantText("[role=alert]", "3 things", "Applies when", "At most, row 2", "In seconds, row 2")
	b.wantText(".rows li:nth-child(2) .fault", "Must be from 1")
	b.click(".faults li:last-child a")
	b.wantText(".rows li:nth-child(2) .field:has([aria-invalid]:focus)", "86400")
}

func makeAClient(b browser) {
	b.open("/console/clients/new")
	b.fill("name", markup)
	b.follow("#save")
	b.wantText("h1", markup, "is created")
	b.click("[data-copy=secret]")
	secret := b.evaluate("getSelection().toString().trim()")
	b.load(chromedp.Reload())
	if secret == "" || b.evaluate(`document.getElementById("secret")`) != "null" {
		b.t.Errorf("the secret %q was not selected, or a reload shows one again", secret)
	}
	b.follow("[name=rotate] button")
	b.wantText("h1", "has a new secret")
}

func answerAPerson(b browser) {
	b.open("/console/people")
	b.fill("value", "a@example.com")
	b.follow(".primary")
	b.wantText("#values", markup)
	b.click(".delete summary")
	b.click("[name=sure]")
	b.follow(".danger")
	b.wantText(".banner", "is erased")
}

func useTheMenuOfAPhone(b browser) {
	perform(b, chromedp.EmulateViewport(390, 800))
	b.click(".menu")
	b.follow(`#menu [href="/console/incident"]`)
	b.fill("subject", "visitor admin")
	b.follow(".primary")
	b.wantText("#report", "visitor admin reached 1 record")
}

// saveUntouchedForms sets every field, shown or not, and checks that a save changes none.
func saveUntouchedForms(b browser, s *site) {
	const lines = "\nfirst\n" + markup
	names := J{"retry_after": "A", "remaining": "B", "total": "C"}
	thresholds := J{
		"max_executions": 3, "max_execution_duration_seconds": 9, "max_results_per_execution": 4,
		"announce_max_execution_failure": true, "announce_max_result_failure": true,
	}
	template := s.Define(sluicetest.Templates, J{"language": "cel", "function": "\ntrue // why\n", "description": lines})
	policy := s.Policy(J{
		"policy_type": "composite_or", "components": []J{{"policy": "DenyAll"}, {"template": template, "template_parameters": "{\n}"}},
		"thresholds": thresholds, "shadow_thresholds": thresholds, "lockout": J{"after_refusals": 2, "within_seconds": 3, "suspend_seconds": 4},
		"required_context": J{"a": "b"}, "tag_ids": []string{template}, "is_autogenerated": true,
	})
	column := s.Column("tags", "string", J{
		"is_array": true, "default_value": lines, "index_type": "indexed", "search_indexed": true,
		"constraints":   J{"partial_updates": true, "unique_required": true},
		"access_policy": policy, "default_transformer": "UUID", "default_token_access_policy": policy,
	})
	accessor := s.Accessor("{email} = ?\nOR {name} = ?", nil, J{
		"columns":  []J{{"column": "tags"}, {"column": "email", "transformer": "UUID", "token_access_policy": policy}},
		"purposes": sluicetest.Names("support", "analytics"), "token_access_policy": "DenyAll", "data_life_cycle_state": "softdeleted",
		"are_column_access_policies_overridden": true, "is_audit_logged": true, "use_search_index": true, "is_autogenerated": true,
		"name": "Tool", "tool": true,
	})
	query := s.Query("\nSELECT * FROM customers\nWHERE email = ? AND shop = ?\n", nil, J{
		"parameters": []J{{"name": "email", "description": lines}, {"name": "shop", "data_type": "integer", "claim": "tenant_id"}},
		"columns":    []J{{"column": "name"}, {"column": "email", "transformer": "UUID", "token_access_policy": policy}},
		"name":       "OtherTool", "tool": true, "key": "email", "token_access_policy": "DenyAll", "is_audit_logged": true,
	})
	mutator := s.Mutator("ALL", nil, J{"columns": []J{{"column": "name"}, {"column": "email", "normalizer": "Redact"}}})
	create := func(path string, def J) string { return s.Admin.Post(path, def).Want(http.StatusCreated).Text("id") }
	upstream := create("/admin/upstreams", J{
		"name": "shop", "url": "https://shop.example", "auth": "none", "forward_token": true, "timeout_seconds": 7,
		"cors_origins": []string{"https://b.example", "https://a.example"},
	})
	issuer := create("/admin/issuers", J{
		"issuer": "https://login.example", "description": lines, "audience": []string{"b", "a"}, "audience_claim": "azp",
		"scopes": []string{"audit", "data"}, "jwks_url": "https://login.example/keys",
	})
	transformer := s.Transformer("tokenizebyvalue", "return data", J{
		"parameters": "{\n}", "reuse_existing_token": true, "composite_as_text": true, "token_ttl_seconds": 9,
		"input_data_type": "email", "tag_ids": []string{template},
	})
	budget := create("/admin/guards", J{
		"name": "budget", "scope": "user", "counts": "distinct_records", "except_clients": []string{"VISITOR admin", s.NewClient().ID},
		"limits": []J{{"calls": 1000, "window_seconds": 60}},
	})
	guard := s.Admin.Post("/admin/guards", J{
		"name": markup, "upstream": "shop", "source": "azure", "enabled": false, "shadow": true, "order": -2, "match": "true // why\n&& true",
		"key": "path", "counter": "c", "cost": "2", "count_if": "true", "count_refused": true, "log_ttl_seconds": 5,
		"headers": names, "variables": names, "store": "instance", "on_failure": "open",
		"limits": []J{{"calls": 1, "window_seconds": 2, "fixed": true}, {"calls_expression": "3", "window_expression": "4", "window_seconds": 5}},
	}).Want(http.StatusCreated).Text("id")

	for _, def := range []struct{ section, path, id string }{
		{"templates", sluicetest.Templates, template}, {"policies", sluicetest.Policies, policy}, {"columns", sluicetest.Columns, column},
		{"columns", sluicetest.Columns, s.Column("born", "date", J{"range_indexed": true})},
		{"accessors", sluicetest.Accessors, accessor}, {"mutators", sluicetest.Mutators, mutator}, {"guards", "/admin/guards", guard},
		{"guards", "/admin/guards", budget}, {"upstreams", "/admin/upstreams", upstream}, {"issuers", "/admin/issuers", issuer},
		{"transformers", sluicetest.Transformers, transformer}, {"queries", sluicetest.Queries, query},
	} {
		before := s.Admin.Get(def.path + "/" + def.id).Object()
		b.open("/console/" + def.section + "/" + def.id)
		b.follow("#save")
		b.wantText(".banner", "Saved.")
		after := s.Admin.Get(def.path + "/" + def.id).Object()
		before["version"], before["updated"] = after["version"], after["updated"]
		if diff := cmp.Diff(before, after); diff != "" {
			b.t.Errorf("%s (-before +after):\n%s", def.section, diff)
		}
	}
}
