package manifest_test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/sluice-vault/sluice/internal/files/manifest"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

// awkwardTexts are pieces that YAML or JSON could take for something else.
var awkwardTexts = []string{
	"", "plain", " ", "\n", "\t", "\r\n", "\n\n", "null", "~", "true", "No", "007", "1e3", "1e400", "0x1F", "2001-02-03", "<<", "- ", ": ", " #",
	"---", "...", "{a}", "[", ",", "'", `"`, `\`, "*x", "&x", "!", "|", "%", "é", "日本", "🙂", "\u00a0", "\u0085", "\u2028", "\ufeff", "\x00", "\x1b", "\x7f",
}

// storeFiller makes random definitions through the API.
type storeFiller struct {
	*rand.Rand
	s *st.Server
}

func oneOf[T any](f storeFiller, options ...T) T { return options[f.IntN(len(options))] }

func (f storeFiller) flag() bool { return oneOf(f, true, false) }

func (f storeFiller) text() string {
	return oneOf(f, "", "a", "b\n") + oneOf(f, awkwardTexts...) + oneOf(f, awkwardTexts...) + oneOf(f, "", oneOf(f, awkwardTexts...))
}

func (f storeFiller) parameters() string {
	value := oneOf[any](f, st.J{}, []int{}, 5, f.text(), st.J{f.text(): f.text(), "id": []any{nil, false, 0, json.Number("12345678901234567890.10"), st.J{}}})
	encoded, _ := json.Marshal(value)
	return oneOf(f, "", string(encoded), string(encoded), `{"a":1,"a":2}`)
}

func (f storeFiller) script(function string) string {
	return oneOf(f, "", "\n", "  ") + "function " + function + "(a) {\n\treturn a; /* " + strings.ReplaceAll(f.text(), "\x00", "") + " */ \n}" + oneOf(f, "", "\n", "\n\n")
}

func (f storeFiller) create(path, wrapper string, fields st.J) string {
	fields["description"] = f.text()
	body := fields
	if wrapper != "" {
		body = st.J{wrapper: fields}
	}
	return f.s.Admin.Post(path, body).Want(http.StatusCreated).Text("id")
}

// fill adds one definition of each kind.
func (f storeFiller) fill(n int) {
	name := func(prefix string) string { return fmt.Sprint(prefix, n) }
	thresholds := func() st.J {
		return st.J{"max_executions": f.IntN(3), "max_execution_duration_seconds": 5 + f.IntN(56), "announce_max_result_failure": f.flag(), "max_results_per_execution": f.Int64() * int64(f.IntN(2))}
	}
	dataType := f.create("/userstore/config/datatypes", "data_type", st.J{"name": name("type"), "composite_attributes": st.J{
		"include_id": f.flag(), "fields": []st.J{{"name": "Last_Four", "data_type": oneOf(f, "string", "integer"), "required": f.flag()}},
	}})
	purpose := f.create("/userstore/config/purposes", "purpose", st.J{"name": name(oneOf(f, "", "1e", "- ", "a: ", "é, "))})
	template := f.create("/tokenizer/policies/accesstemplate", "access_policy_template", oneOf(f,
		st.J{"name": name("template"), "function": f.script("policy")}, st.J{"name": name("template"), "function": "true", "language": "cel"}))
	policy := f.create(st.Policies, "access_policy", st.J{
		"name": name("policy"), "policy_type": oneOf(f, "composite_and", "composite_or"), "thresholds": thresholds(), "shadow_thresholds": thresholds(),
		"components": []st.J{{"template": template, "template_parameters": f.parameters()}, {"policy": "DenyAll"}},
	})
	transformer := f.create("/tokenizer/policies/transformation", "transformer", st.J{
		"name": name("transformer"), "transform_type": oneOf(f, "transform", "passthrough", "tokenizebyvalue"), "function": f.script("transform"),
		"parameters": f.parameters(), "reuse_existing_token": f.flag(), "token_ttl_seconds": f.IntN(2), "output_data_type": oneOf(f, "string", "uuid"),
	})
	column := f.create(st.Columns, "column", oneOf(f,
		st.J{"name": name("c"), "data_type": "string", "default_value": f.text(), "index_type": oneOf(f, "none", "indexed", "unique"), "search_indexed": f.flag()},
		st.J{"name": name("c"), "data_type": dataType, "is_array": true, "constraints": st.J{"partial_updates": f.flag(), "unique_required": f.flag()}, "access_policy": policy}))
	f.s.Admin.Post("/userstore/config/purposes/"+purpose+"/"+oneOf(f, "live", "softdeleted")+"retentiondurations",
		st.J{"retention_duration": st.J{"duration": st.J{"unit": oneOf(f, "day", "indefinite"), "duration": 1 + f.IntN(9)}}}).Want(http.StatusCreated)
	f.create(st.Accessors, "accessor", st.J{
		"name": name("accessor"), "selector_config": st.J{"where_clause": oneOf(f, "{id} = ?", "{name} LIKE 'a: #%'\n  OR {email} = ?")},
		"columns": []st.J{{"column": "id"}, {"column": column, "transformer": transformer}}, "purposes": []string{purpose, "support"},
		"access_policy": policy, "token_access_policy": "AllowAll", "is_audit_logged": f.flag(), "data_life_cycle_state": oneOf(f, "live", "softdeleted"),
	})
	f.create(st.Mutators, "mutator", st.J{
		"name": name("mutator"), "selector_config": st.J{"where_clause": "{id} = ?"}, "access_policy": policy,
		"columns": []st.J{{"column": column}, {"column": "email", oneOf(f, "normalizer", "validator"): "Redact"}},
	})
	upstream := f.create("/admin/upstreams", "", st.J{"name": name("api"), "auth": oneOf(f, "required", "optional"), "timeout_seconds": oneOf(f, 0, 5)})
	f.create("/admin/guards", "", oneOf(f,
		st.J{"name": name("guard"), "upstream": upstream, "enabled": f.flag(), "breaker": st.J{"threshold": 3, "timeout_ms": 100}},
		st.J{"name": name("guard"), "upstream": upstream, "order": f.IntN(3) - 1, "scope": oneOf(f, "tenant", "ip"), "store": oneOf(f, "shared", "instance"),
			"limits": []st.J{{"calls": 5, "window_seconds": 9, "fixed": f.flag()}}, "headers": st.J{"total": oneOf(f, "", "X-Total")}}))
	f.create("/admin/issuers", "", st.J{
		"issuer": name("https://login.example.com/"), "audience": "sluice", "scopes": oneOf(f, []string{}, []string{"data"}, []string{"audit", "data"}),
	})
}

// storeOwned matches what differs between two stores that have the same definitions: times, and the ids of starter columns and guards.
var storeOwned = regexp.MustCompile(`"(created|updated)":"[^"]*"|"id":"[^"]*","name":"(name|email|nickname|picture|email_verified|external_alias|FailedSignIns)"`)

// shownByTheAPI does not depend on exporting, and so notices what an export leaves out.
func shownByTheAPI(s *st.Server) (lines []string) {
	for _, path := range []string{
		"/userstore/config/datatypes", "/userstore/config/purposes", "/tokenizer/policies/accesstemplate", "/tokenizer/policies/transformation",
		st.Policies, st.Columns, st.Accessors, st.Mutators, "/admin/upstreams", "/admin/guards", "/admin/issuers",
	} {
		var page struct{ Data []json.RawMessage }
		s.Admin.Get(path + "?sort_key=name,id&limit=1500").Want(http.StatusOK).Decode(&page)
		for _, def := range page.Data {
			// Parameters keep their meaning, but not their choice of escapes.
			text := strings.NewReplacer(`\\u003c`, `\u003c`, `\\u0026`, `\u0026`).Replace(string(def))
			lines = append(lines, storeOwned.ReplaceAllString(text, ""))
		}
	}
	return lines
}

func TestAnExportRoundTrips(t *testing.T) {
	t.Parallel()
	for seed := range uint64(4) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			source, query := st.Start(t), "ids=true&format="+[]string{"yaml", "json"}[seed%2]
			filler := storeFiller{rand.New(rand.NewPCG(seed, 0)), source}
			for n := range 10 {
				filler.fill(n)
			}
			for _, each := range []string{"format=yaml", "format=json", query} {
				wantApplied(t, applyText(source, manifest.Request{Prune: true}, exportOf(source, each)))
			}
			copied, exported := st.Start(t), exportOf(source, query)
			applyText(copied, manifest.Request{}, exported).Want(http.StatusOK)
			if diff := cmp.Diff(exported, exportOf(copied, query)); diff != "" {
				t.Errorf("the exports differ:\n%s", diff)
			}
			if diff := cmp.Diff(shownByTheAPI(source), shownByTheAPI(copied)); diff != "" {
				t.Errorf("the stores differ:\n%s", diff)
			}
		})
	}
}

func TestARenamedBaselineIsStillTheBaselineInACopy(t *testing.T) {
	t.Parallel()
	source, copied := st.Start(t), st.Start(t)
	baseline := idOfFirst(source, st.Policies+"?policy_name=GlobalBaselinePolicyForAccessors")
	source.Edit(st.Policies, baseline, st.Name("Floor")).Want(http.StatusOK)
	wantApplied(t, applyText(copied, manifest.Request{}, exportOf(source, "")), "update policy Floor")
}
