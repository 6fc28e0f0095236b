package accessor_test

import (
	"maps"
	"net/http"
	"testing"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

const customers = `CREATE TABLE customers (id INTEGER, shop INTEGER, email TEXT, name TEXT, phone TEXT, region TEXT);
INSERT INTO customers VALUES (1, 7, 'a@example.com', 'A', '2025550101', 'north'), (2, 7, 'b@example.com', NULL, NULL, 'south'), (3, 8, 'a@example.com', 'C', '2025550103', 'north')`

// runWithShop runs a test on a server whose source shop has those customers.
func runWithShop(t *testing.T, test func(t *testing.T, s *st.Server, exec func(string, ...any))) {
	t.Parallel()
	url, exec := st.SQLiteSource(t, customers)
	st.Run(t, func(t *testing.T, s *st.Server) { test(t, s, exec) }, st.WithSource("shop", url))
}

func TestAQueryGivesItsListedColumnsForTheSubjectsClaim(t *testing.T) {
	runWithShop(t, func(t *testing.T, s *st.Server, _ func(string, ...any)) {
		query := s.Query("SELECT * FROM customers WHERE shop = ? AND email = ?", nil, st.J{
			"parameters": []st.J{{"name": "shop", "data_type": "integer", "claim": "tenant_id"}, {"name": "email", "data_type": "email"}},
			"columns":    []any{"name", st.J{"column": "phone", "transformer": "LastFourDigits"}},
		})
		agent := s.NewClient(st.J{"claims": st.J{"tenant_id": "7"}})
		st.ExpectEqual(t, "rows", agent.Read(query, "a@example.com").Want(http.StatusOK).Rows(), []map[string]string{{"name": "A", "phone": "******0101"}})
		st.ExpectEqual(t, "a row of nulls", agent.Read(query, "b@example.com").Want(http.StatusOK).Rows(), []map[string]string{{}})
		agent.Read(query, 8, "a@example.com").Want(http.StatusBadRequest, "selector_values: email")
		agent.Read(query, "a@example.com", 8).Want(http.StatusBadRequest, "expected 1, got 2")
		s.NewClient().Read(query, "a@example.com").Want(http.StatusBadRequest, "tenant_id")
	})
}

func TestPoliciesSeeTheWholeRowOfAQuery(t *testing.T) {
	runWithShop(t, func(t *testing.T, s *st.Server, _ func(string, ...any)) {
		north := s.ScriptPolicy(`return context.user.region === "north" && context.user.shop > 7`)
		query := s.Query("SELECT * FROM customers ORDER BY id DESC", []string{"name"}, st.J{"access_policy": st.ID(north)})
		st.ExpectEqual(t, "rows", s.Admin.Read(query).Want(http.StatusOK).Rows(), []map[string]string{{"name": "C"}})
		all := s.Query("SELECT * FROM customers ORDER BY id DESC", []string{"ID"})
		st.ExpectEqual(t, "order", s.Admin.Read(all).Values("ID"), []string{"3", "2", "1"})
	})
}

func TestACallThatNoRowCouldPassReachesNoSource(t *testing.T) {
	runWithShop(t, func(t *testing.T, s *st.Server, exec func(string, ...any)) {
		under := func(script string) string {
			return s.Query("SELECT * FROM customers", []string{"name"}, st.J{"access_policy": st.ID(s.ScriptPolicy(script))})
		}
		byClaim, byRow := under(`return context.server.claims.role === "support"`), under(`return context["us" + "er"].id === 1`)
		st.ExpectEqual(t, "rows", s.Admin.Read(byRow).Values("name"), []string{"A"})
		exec("DROP TABLE customers")
		s.Admin.Read(byClaim).Want(http.StatusOK, `"data":[]`)
		st.ExpectEqual(t, "outcome", s.AuditEntries("resource=" + byClaim + "&outcome=denied")[0].Action, "execute")
		s.NewClient(st.J{"claims": st.J{"role": "support"}}).Read(byClaim).Want(http.StatusServiceUnavailable)
	})
}

func TestAQueryIsCheckedWhenItIsSaved(t *testing.T) {
	runWithShop(t, func(_ *testing.T, s *st.Server, _ func(string, ...any)) {
		sound := st.J{"name": "Find", "source": "shop", "sql": "SELECT id, name FROM customers", "key": "id", "columns": []string{"name"}, "access_policy": "AllowAll"}
		column := func(fields st.J) st.J {
			return st.J{"columns": []st.J{st.Merge(st.J{"column": "name"}, []st.J{fields})}}
		}
		for want, change := range map[string]st.J{
			"SLUICE_SOURCE_SHOB":               {"source": "shob"},
			"no such table: clients":           {"sql": "SELECT id, name FROM clients"},
			"key: the statement gives no":      {"key": "email"},
			"columns[1]: the statement gives":  {"columns": []string{"name", "phone"}},
			"two columns named":                {"sql": "SELECT id, name, region, shop AS region FROM customers"},
			"the statement takes 1, and 0":     {"sql": "SELECT id, name FROM customers WHERE id = ?"},
			"parameters[1]: name":              {"parameters": []st.J{{"name": "a"}, {"name": "A"}}},
			"is a composite":                   {"parameters": []st.J{{"name": "a", "data_type": "canonical_address"}}},
			"transfomer":                       column(st.J{"transfomer": "Redact"}),
			"token_access_policy: is required": column(st.J{"transformer": "UUID"}),
			"tokenize by value":                column(st.J{"transformer": s.RandomTokenizer("tokenizebyreference"), "token_access_policy": "AllowAll"}),
			"a tool's can hold only":           {"name": "Find one", "tool": true},
			"access_policy: is required":       {"access_policy": nil},
		} {
			s.Admin.Post(st.Queries, st.Merge(maps.Clone(sound), []st.J{change})).Want(http.StatusBadRequest, want)
		}
		s.Admin.Post(st.Queries, sound).Want(http.StatusCreated)
		s.Admin.Put(st.Queries+"/Find", st.Merge(maps.Clone(sound), []st.J{{"key": "email"}})).Want(http.StatusBadRequest, "key")
		s.Admin.Put(st.Queries+"/Find", st.Merge(maps.Clone(sound), []st.J{{"columns": []string{"id"}}})).Want(http.StatusOK, `"version":1`)
		s.Admin.Get(st.Queries+"/Find?query_version=0").Want(http.StatusOK, `"column":"name"`)
	})
}

func TestQueriesAndAccessorsShareTheirNames(t *testing.T) {
	runWithShop(t, func(_ *testing.T, s *st.Server, _ func(string, ...any)) {
		query, accessor := s.Query("SELECT id FROM customers", []string{"id"}, st.Name("Find")), s.Accessor("ALL", []string{"name"}, st.Name("Get"))
		s.Edit(st.Accessors, accessor, st.Name("find")).Want(http.StatusConflict, query)
		s.Admin.Post(st.Queries, st.J{"name": "GET", "source": "shop", "sql": "SELECT 1 AS id", "key": "id", "columns": []string{"id"}, "access_policy": "AllowAll"}).Want(http.StatusConflict, accessor)
		s.Admin.Post("/userstore/api/accessors", st.J{"accessor_name": "find"}).Want(http.StatusOK, `\"id\":\"3\"`)
		s.Admin.Get(st.Accessors + "/" + query).Want(http.StatusNotFound)
	})
}

func TestAQueryHasNoPages(t *testing.T) {
	runWithShop(t, func(t *testing.T, s *st.Server, _ func(string, ...any)) {
		call := st.J{"accessor_id": s.Query("SELECT id FROM customers ORDER BY id", []string{"id"})}
		for _, first := range []string{"limit=1", "starting_after=&sort_key=id&sort_order=ascending", "ending_before=end"} {
			reply := s.Admin.Post("/userstore/api/accessors?"+first, call).Want(http.StatusOK, `"has_next":false`, `"next":"end"`)
			st.ExpectEqual(t, first, reply.Values("id"), []string{"1", "2", "3"})
		}
		s.Admin.Post("/userstore/api/accessors?starting_after=end", call).Want(http.StatusOK, `"data":[]`)
		for _, other := range []string{"starting_after=x", "sort_key=name,id", "sort_order=descending", "filter=x"} {
			s.Admin.Post("/userstore/api/accessors?"+other, call).Want(http.StatusBadRequest, "a query")
		}
	})
}

func TestARowWithoutAKeyFailsTheCall(t *testing.T) {
	runWithShop(t, func(_ *testing.T, s *st.Server, _ func(string, ...any)) {
		s.Admin.Read(s.Query("SELECT name AS id FROM customers", []string{"id"})).Want(http.StatusBadRequest, "key that is null")
		silent := s.Policy(st.J{"thresholds": st.J{"max_results_per_execution": 2}})
		s.Admin.Read(s.Query("SELECT name AS id FROM customers", []string{"id"}, st.J{"access_policy": st.ID(silent)})).Want(http.StatusOK, `"data":[]`)
	})
}

func TestAQuerysTokensResolveToItsValues(t *testing.T) {
	runWithShop(t, func(t *testing.T, s *st.Server, _ func(string, ...any)) {
		query := s.Query("SELECT id, phone FROM customers ORDER BY id", nil, st.J{
			"columns": []st.J{{"column": "phone", "transformer": "UUID"}}, "token_access_policy": "AllowAll",
		})
		rows := s.Admin.Read(query).Want(http.StatusOK).Rows()
		st.ExpectEqual(t, "values", s.Admin.Resolve([]string{rows[0]["phone"], rows[2]["phone"]}), []string{"2025550101", "2025550103"})
	})
}

func TestAQueryOutlivesItsSource(t *testing.T) {
	runWithShop(t, func(_ *testing.T, s *st.Server, _ func(string, ...any)) {
		query := s.Query("SELECT id FROM customers", []string{"id"})
		s.Config.Sources = nil
		s.Restart(0)
		s.Admin.Read(query).Want(http.StatusServiceUnavailable, "is not set on this server")
		s.Admin.Delete(st.Queries + "/" + query).Want(http.StatusNoContent)
	})
}

func TestAQueryFailsOnceAColumnThatItsPolicyReadsIsGone(t *testing.T) {
	runWithShop(t, func(t *testing.T, s *st.Server, exec func(string, ...any)) {
		policy := s.ScriptPolicy(`return context.user.region !== "north"`, st.Name("NotNorth"))
		s.Query("SELECT * FROM customers", []string{"email"}, st.J{"name": "ByAPI", "access_policy": st.ID(policy)})
		const file = `queries: [{name: ByFile, source: shop, sql: SELECT * FROM customers, key: id, columns: [email], access_policy: NotNorth}]`
		apply := st.J{"files": []st.J{{"name": "sluice.yaml", "text": file}}}
		s.Admin.Post("/admin/apply", apply).Want(http.StatusOK)
		s.Admin.Post("/admin/apply", apply).Want(http.StatusOK, `"changes":[]`)
		read := func(name string) st.Reply {
			return s.Admin.Post("/userstore/api/accessors", st.J{"accessor_name": name})
		}

		exec("ALTER TABLE customers DROP COLUMN phone")
		st.ExpectEqual(t, "without a column that nothing needs", read("ByAPI").Values("email"), []string{"b@example.com"})
		exec("ALTER TABLE customers RENAME COLUMN region TO area")
		read("ByAPI").Want(http.StatusServiceUnavailable, "no longer fits")
		read("ByFile").Want(http.StatusServiceUnavailable, "no longer fits")
	})
}

func TestAnOwnerIsKnownByEveryDigitOfAnInteger(t *testing.T) {
	runWithShop(t, func(t *testing.T, s *st.Server, exec func(string, ...any)) {
		exec("INSERT INTO customers (id) VALUES (9007199254740992), (9007199254740993)")
		owner := s.Policy(st.J{"components": []st.J{{"template": st.Name("SubjectIsOwner"), "template_parameters": `{"claim": "org.member"}`}}})
		byPolicy := s.Query("SELECT id FROM customers", []string{"id"}, st.J{"access_policy": st.ID(owner)})
		byParameter := s.Query("SELECT id FROM customers WHERE id = ?", []string{"id"}, st.J{"parameters": []st.J{{"name": "id", "data_type": "integer", "claim": "org.member"}}})
		for _, id := range []string{"2", "9007199254740993"} {
			member := s.NewClient(st.J{"claims": st.J{"org": st.J{"member": id}}})
			st.ExpectEqual(t, "by the policy", member.Read(byPolicy).Values("id"), []string{id})
			st.ExpectEqual(t, "by the parameter", member.Read(byParameter).Values("id"), []string{id})
		}
	})
}
