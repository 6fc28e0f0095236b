package manifest_test

import (
	"strings"
	"testing"

	"github.com/sluice-vault/sluice/internal/files/manifest"
)

func problemsOf(t *testing.T, text string) manifest.Problems {
	t.Helper()
	findings, err := manifest.Check(t.Context(), []manifest.File{{Name: "a.yaml", Text: text}})
	if err != nil {
		t.Fatal(err)
	}
	return findings.Problems
}

func TestABlankThatWouldLoosenIsAProblemAtItsKey(t *testing.T) {
	const (
		policy = "policies: [{name: P, components: [{template: AllowAll}], "
		guard  = "guards: [{name: G, scope: ip, "
		column = "columns: [{name: c, data_type: string, "
	)
	for _, c := range []struct{ before, keys, after string }{
		{policy, "thresholds shadow_thresholds lockout policy_type", "}]"},
		{policy + "thresholds: {", "max_executions MAX_Executions max_execution_duration_seconds max_results_per_execution announce_max_result_failure", "}}]"},
		{policy + "thresholds: {<<: {", "max_executions", "}}}]"},
		{policy + "shadow_thresholds: {", "max_executions max_results_per_execution", "}}]"},
		{policy + "lockout: {", "after_refusals within_seconds suspend_seconds", "}}]"},
		{guard, "limits cost counts counter key upstream breaker count_refused store on_failure", "}]"},
		{guard + "limits: [{", "calls window_seconds calls_expression", "}]}]"},
		{guard + "breaker: {", "threshold timeout_ms", "}}]"},
		{"retention: [{", "duration state column purpose", "}]"},
		{"retention: [{state: softdeleted, duration: {", "unit duration", "}}]"},
		{column, "access_policy default_transformer default_token_access_policy index_type constraints", "}]"},
		{"accessors: [{name: A, ", "access_policy token_access_policy is_audit_logged", "}]"},
		{"accessors: [{name: A, columns: [{column: email, ", "transformer", "}]}]"},
		{"queries: [{name: Q, ", "source sql key columns parameters access_policy token_access_policy is_audit_logged tool", "}]"},
		{"queries: [{name: Q, parameters: [{name: shop, ", "claim data_type", "}]}]"},
		{"queries: [{name: Q, columns: [{column: phone, ", "transformer token_access_policy", "}]}]"},
		{"transformers: [{name: T, ", "token_ttl_seconds", "}]"},
		{"issuers: [{issuer: i, ", "audience scopes jwks", "}]"},
		{"tests: [{policy: AllowAll, ", "calls records expect", "}]"},
	} {
		for key := range strings.FieldsSeq(c.keys) {
			for _, blank := range []string{"", "null", "NULL", "~", `""`, "' '", "*nothing", "!!null ''"} {
				text := "x-nothing: &nothing\n" + c.before + "\n  " + key + ": " + blank + " " + c.after
				if got := problemsOf(t, text); len(got) != 1 || got[0].Line != 3 || !strings.Contains(got[0].Message, strings.ToLower(key)+": is blank") {
					t.Errorf("%s\ngot %v", text, got)
				}
			}
		}
	}
	for text, want := range map[string]string{
		`{"policies": [{"name": "P", "thresholds": {"max_executions": null}}]}`:            "max_executions: is blank",
		policy + `thresholds: {max_executions: "${UNSET}"}}]`:                              "max_executions: must be a whole number",
		column + "access_policy: {}}]":                                                     "access_policy: is blank",
		column + `access_policy: {name: "", id: ~}}]`:                                      "access_policy: is blank",
		"policies: [{name: P, components: [{template: AllowAll, template_parameters: }]}]": "template_parameters: is blank",
	} {
		if got := problemsOf(t, text).Error(); !strings.Contains(got, want) {
			t.Errorf("%s\ngot %q, want %q", text, got, want)
		}
	}
}

func TestAHarmlessBlankIsAsGoodAsLeftOut(t *testing.T) {
	if got := problemsOf(t, `
accessors:
columns: [{name: c, id: ~, description: ~, data_type: string, default_value: "", access_policy: {name: AllowAll, id: ~}}]
policies: [{name: P, description: "", components: [{template: AllowAll, template_parameters: ""}], thresholds: {max_executions: 0}}]
guards: [{name: G, scope: ip, match: "", headers: ~, limits: [{calls: 1, window_seconds: 1}]}]
tests: [{name: ~, policy: P, context: {server: {claims: {role: ~, team: ""}}, user: ~}, expect: allowed}]
`); len(got) > 0 {
		t.Error(got)
	}
}
