package exposure_test

import (
	"net/http"
	"testing"

	"github.com/sluice-vault/sluice/internal/node"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

func wantAccount(t *testing.T, s *st.Server, perHour, perDay any, texts ...string) {
	t.Helper()
	got := s.Admin.Get("/admin/exposure/account").Want(http.StatusOK, texts...).Object()
	st.WantSameJSON(t, "an hour and a day", []any{got["max_records_per_hour"], got["max_records_per_day"]}, []any{perHour, perDay})
}

func addBudget(s *st.Server, name, match string, records, seconds int, fields ...st.J) {
	s.AddGuard(name, st.Merge(st.J{"counts": "distinct_records", "match": match}, fields), st.CallsPer("user", records, seconds))
}

func TestAnAccountAddsUpItsResourcesAndCountsASharedBudgetOnce(t *testing.T) {
	t.Parallel()
	s, name := st.Start(t), []string{"name"}
	wantAccount(t, s, 0, 0, `"excepted_clients":[]`)
	s.Accessor("{id} = ?", name, st.J{"name": "A"}, s.UnderLimits(1, 60, 0))
	s.Mutator("{id} = ?", name, st.J{"name": "B"}, s.UnderLimits(2, 60, 0))
	wantAccount(t, s, 180, 4320, "the thresholds of")

	s.Accessor("ALL", name, st.J{"name": "C"})
	s.Accessor("ALL", name, st.J{"name": "D"})
	wantAccount(t, s, nil, nil, `nothing bounds accessor \"C\", accessor \"D\"`)
	addBudget(s, "wide", `resource in ["C", "D"]`, 100, 3600)
	wantAccount(t, s, 280, 6720)

	s.NewClient(st.J{"name": "Nightly"})
	addBudget(s, "all", `operation == "Execute"`, 500, 86400, st.J{"except_clients": []string{"nightly"}})
	wantAccount(t, s, 280, 500, "in an hour", `"excepted_clients":["Nightly"]`)
	s.Admin.Tokenize("value", s.Policy())
	wantAccount(t, s, nil, nil, "nothing bounds policy")
	addBudget(s, "tokens", `operation == "Resolve"`, 10, 86400)
	wantAccount(t, s, 290, 510)
	addBudget(s, "daily", "", 200, 86400)
	wantAccount(t, s, 200, 200, "200 distinct records", `"excepted_clients":[]`)
}

func TestAnAccountIsNotBoundedByABudgetThatIsIgnored(t *testing.T) {
	t.Parallel()
	s := st.Start(t, func(config *node.Config) { config.IgnoreOwnGuards = true })
	s.Accessor("ALL", []string{"name"})
	addBudget(s, "daily", "", 200, 86400)
	wantAccount(t, s, nil, nil)
}

func TestAnAccountCountsItsQueriesAndTheirTokens(t *testing.T) {
	t.Parallel()
	shop, _ := st.SQLiteSource(t, `CREATE TABLE customers (id INTEGER, name TEXT); INSERT INTO customers VALUES (1, 'A'), (2, 'B')`)
	s, name := st.Start(t, st.WithSource("shop", shop)), []string{"name"}
	const all = "SELECT * FROM customers"
	limited := s.Query(all, name, s.UnderLimits(1, 60, 5))
	wantAccount(t, s, 300, 7200) // It has no pages, so no walk is carried into the hour.
	st.ExpectEqual(t, "kind", exposures(s)[0].Kind, "query")
	st.ExpectEqual(t, "with a result limit", exposureOf(s, limited), 300)
	st.ExpectEqual(t, "with none", exposureOf(s, s.Query(all, name, s.UnderLimits(1, 60, 0))), 600_000)
	st.ExpectEqual(t, "with one that is never reached", exposureOf(s, s.Query(all, name, s.UnderLimits(1, 60, 20_000))), 600_000)

	column := st.J{"column": "name", "transformer": st.ID(s.RandomTokenizer("tokenizebyvalue")), "token_access_policy": st.ID(s.Policy())}
	s.Query(all, nil, st.J{"name": "Open", "columns": []st.J{column}})
	wantAccount(t, s, nil, nil, `nothing bounds query \"Open\", policy`)
	addBudget(s, "reads", `operation == "Execute"`, 100, 86400)
	wantAccount(t, s, nil, nil, "nothing bounds policy")
	addBudget(s, "tokens", `operation == "Resolve"`, 10, 86400)
	wantAccount(t, s, 110, 110)
}
