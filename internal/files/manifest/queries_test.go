package manifest_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/sluice-vault/sluice/internal/files/manifest"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

const shopFile = `queries:
  - name: FindCustomer
    description: One customer of the caller's shop, by email
    source: shop
    sql: |
      SELECT id, name, phone, region FROM customers
      WHERE email = $1 AND shop_id = $2
    parameters:
      - {name: email, data_type: string, description: The customer's address}
      - {name: shop, data_type: integer, claim: tenant_id}
    key: id
    columns:
      - name
      - {column: phone, transformer: LastFourDigits}
    access_policy: SupportDesk
    tool: true
templates: [{name: North, language: cel, function: 'context.user.region == "north"'}]
policies:
  - {name: InTheNorth, components: [{template: North}]}
  - {name: SupportDesk, components: [{policy: InTheNorth}], thresholds: {max_results_per_execution: 5}}
tests:
  - {query: FindCustomer, context: {user: {region: north}}, expect: allowed}
  - {accessor: FindCustomer, context: {user: {region: north}}, records: 6, expect: result_limited}
  - {policy: InTheNorth, context: {user: {region: south}}, expect: denied}
`

func startWithShop(t *testing.T) (_ *st.Server, exec func(string, ...any)) {
	url, exec := st.SQLiteSource(t, "CREATE TABLE customers (id INTEGER PRIMARY KEY, name TEXT, email TEXT, phone TEXT, region TEXT, shop_id INTEGER)")
	return st.Start(t, st.WithSource("shop", url), st.WithSource("gone", url+".missing")), exec
}

func TestAQueryIsAppliedOnceAndExported(t *testing.T) {
	t.Parallel()
	s, _ := startWithShop(t)
	wantApplied(t, applyText(s, manifest.Request{}, shopFile).Want(http.StatusOK, `"tests_passed":3`),
		"create template North", "create policy InTheNorth", "create policy SupportDesk", "create query FindCustomer")
	s.Admin.Get(st.Queries).Want(http.StatusOK, `"tool":true`, `"claim":"tenant_id"`, `"name":"LastFourDigits"`)
	for _, same := range []string{shopFile, exportOf(s, ""), exportOf(s, "format=json&ids=true")} {
		wantApplied(t, applyText(s, manifest.Request{Prune: true}, same))
	}
	s.Admin.Get("/admin/export").Want(http.StatusOK, "sql: |\n      SELECT id,", "data_type: integer", "- name\n", "transformer: LastFourDigits")

	wantApplied(t, applyText(s, manifest.Request{}, strings.Replace(shopFile, "tenant_id", "shop_id", 1)).
		Want(http.StatusOK, `"fields":[{"path":"parameters[1].claim","before":"tenant_id","after":"shop_id"}]`), "update query FindCustomer")
}

func TestWhatASourceRefusesIsAProblemAtItsKey(t *testing.T) {
	t.Parallel()
	s, _ := startWithShop(t)
	before := exportOf(s, "")
	const query = `query "FindCustomer": `
	for _, c := range []struct {
		old, mistake string
		want         []string
	}{
		{"source: shop", "source: shpo", []string{"a.yaml:4: " + query + `source: the server has no source "shpo"`}},
		{"FROM customers", "FROM custmers", []string{"a.yaml:5: " + query + "sql: ", "no such table: custmers"}},
		{" AND shop_id = $2", "", []string{"a.yaml:8: " + query + "parameters: the statement takes 1, and 2 are listed"}},
		{"source: shop", "source: gone", []string{"a.yaml:4: " + query + "source: "}},
		{"id, name, phone,", "name,", []string{"a.yaml:11: " + query + "key: ", "a.yaml:14: " + query + `columns[1]: the statement gives no column "phone"`}},
	} {
		text := strings.Replace(shopFile, c.old, c.mistake, 1)
		if got := problemsOf(t, text); len(got) > 0 {
			t.Errorf("a check, which has no source, found %v", got)
		}
		var dry, refusal manifest.Report
		applyText(s, manifest.Request{DryRun: true}, text).Want(http.StatusOK).Decode(&dry)
		applyText(s, manifest.Request{}, text).Want(http.StatusBadRequest).Decode(&refusal)
		for _, want := range c.want {
			if !strings.Contains(dry.Problems.Error(), want) || !cmp.Equal(dry.Problems, refusal.Problems) {
				t.Errorf("got %v\nand %v\nwant %s", dry.Problems, refusal.Problems, want)
			}
		}
	}
	if diff := cmp.Diff(before, exportOf(s, "")); diff != "" {
		t.Error(diff)
	}
}

func TestAnUnchangedQueryIsNotPutToItsSource(t *testing.T) {
	t.Parallel()
	s, exec := startWithShop(t)
	applyText(s, manifest.Request{}, shopFile).Want(http.StatusOK)
	exec("DROP TABLE customers")
	wantApplied(t, applyText(s, manifest.Request{}, strings.Replace(shopFile, "execution: 5", "execution: 2", 1)), "update policy SupportDesk")
	applyText(s, manifest.Request{}, strings.Replace(shopFile, "id, name,", "name, id,", 1)).Want(http.StatusBadRequest, "no such table")
}

func TestPruningSwapsAnAccessorAndAQueryOfOneName(t *testing.T) {
	t.Parallel()
	s, _ := startWithShop(t)
	const (
		accessor = `accessors: [{name: Find, selector_config: "{id} = ?", columns: [name], purposes: [support], access_policy: AllowAll, tool: true}]`
		query    = `queries: [{name: Find, source: shop, sql: SELECT id FROM customers, key: id, columns: [id], access_policy: AllowAll}]`
	)
	wantApplied(t, applyText(s, manifest.Request{}, accessor), "create accessor Find")
	applyText(s, manifest.Request{}, query).Want(http.StatusBadRequest, "already exists")
	wantApplied(t, applyText(s, manifest.Request{Prune: true}, query), "create query Find", "delete accessor Find")
	applyText(s, manifest.Request{}, accessor).Want(http.StatusBadRequest, "already exists")
	wantApplied(t, applyText(s, manifest.Request{Prune: true}, accessor), "create accessor Find", "delete query Find")

	// A file is the whole definition, so one that does not say tool offers none.
	wantApplied(t, applyText(s, manifest.Request{}, strings.Replace(accessor, ", tool: true", "", 1)).
		Want(http.StatusOK, `{"path":"tool","before":true}`), "update accessor Find")
}
