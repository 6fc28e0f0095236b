package explain_test

import (
	"fmt"
	"net/http"
	"slices"
	"testing"
	"time"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

type explainedPolicy struct{ Name, Role string }

type explainedCall struct {
	Plan       string
	Indexes    []struct{ Column, Kind string }
	Policies   []explainedPolicy
	Thresholds struct {
		MaxResults int `json:"max_results_per_execution"`
	}
	From explainedPolicy `json:"thresholds_from"`
}

func explainCall(s *st.Server, request st.J) (explained explainedCall) {
	s.Admin.Post("/admin/explain", request).Want(http.StatusOK).Decode(&explained)
	return explained
}

func TestExplainGivesThePlan(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	s.Column("note", "string", st.J{"search_indexed": true})
	s.Column("born", "date", st.J{"range_indexed": true})
	for _, test := range []struct {
		where  string
		values []any
		want   string
	}{
		{"ALL", nil, "scan []"},
		{"{id} = ANY(?)", nil, "id []"},
		{"{email} = ?", nil, "index [{email equal}]"},
		{"{nickname} = ?", nil, "scan []"},
		{"{email} = ? AND {nickname} = ?", nil, "index [{email equal}]"},
		{"{email} = ? OR {nickname} = ?", nil, "scan []"},
		{"{id} = ? OR {external_alias} = ?", nil, "index [{external_alias equal}]"},
		{"{born} >= ? AND {born} < ?", nil, "index [{born range}]"},
		{"{born} >= ? AND {email} = ?", nil, "index [{email equal}]"},
		{"date_part('year', {born}) = ?", nil, "scan []"},
		{"{email} LIKE ?", nil, "scan []"},
		{"{note} ILIKE ?", nil, "index [{note trigram}]"},
		{"{note} LIKE ?", []any{"%abc%"}, "index [{note trigram}]"},
		{"{note} LIKE ?", []any{"%ab%"}, "scan []"},
	} {
		for field, id := range map[string]string{"accessor_id": s.Accessor(test.where, []string{"name"}), "mutator_id": s.Mutator(test.where, []string{"name"})} {
			got := explainCall(s, st.J{field: id, "selector_values": test.values})
			st.WantDeepEqual(t, field+": "+test.where, fmt.Sprint(got.Plan, " ", got.Indexes), test.want)
		}
	}
	for where, want := range map[string]string{"{id} = ?": "id", "{email} = ?": "scan"} {
		accessor := s.Accessor(where, []string{"name"}, st.J{"data_life_cycle_state": "softdeleted"})
		st.WantDeepEqual(t, "soft-deleted: "+where, explainCall(s, st.J{"accessor_id": accessor}).Plan, want)
	}
}

func TestExplainGivesThePoliciesAndTheSourceOfThresholds(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	const baselineID = "a78f1f88-3684-4e59-a01d-c121e259ec96"
	baseline, own := explainedPolicy{"GlobalBaselinePolicyForAccessors", "baseline"}, explainedPolicy{"limited", "own"}
	s.Edit(st.Policies, baselineID, st.J{"thresholds": st.J{"max_results_per_execution": 100}}).Want(http.StatusOK)
	s.Policy(st.J{"name": "limited", "thresholds": st.J{"max_results_per_execution": 7}})
	s.Column("note", "string", st.J{"access_policy": st.Name("DenyAll")})
	s.Accessor("ALL", []string{"note"}, st.J{"name": "guarded", "access_policy": st.Name("limited")})
	s.Accessor("ALL", []string{"note"}, st.J{"name": "overriding", "are_column_access_policies_overridden": true})
	s.Mutator("ALL", []string{"note"}, st.J{"name": "writer", "access_policy": st.Name("limited")})

	for _, test := range []struct {
		request    st.J
		policies   []explainedPolicy
		from       explainedPolicy
		maxResults int
	}{
		{st.J{"accessor_name": "guarded"}, []explainedPolicy{baseline, {"DenyAll", "column"}, own}, own, 7},
		{st.J{"accessor_name": "overriding"}, []explainedPolicy{baseline, {"AllowAll", "own"}}, baseline, 100},
		{st.J{"mutator_name": "writer"}, []explainedPolicy{{"GlobalBaselinePolicyForMutators", "baseline"}, own}, own, 7},
	} {
		got := explainCall(s, test.request)
		st.WantDeepEqual(t, fmt.Sprint(test.request), []any{got.Policies, got.From, got.Thresholds.MaxResults}, []any{test.policies, test.from, test.maxResults})
	}
}

func TestExplainTellsOfAQueryWithoutItsSource(t *testing.T) {
	t.Parallel()
	shop, exec := st.SQLiteSource(t, `CREATE TABLE customers (id INTEGER, name TEXT, phone TEXT)`)
	s := st.Start(t, st.WithSource("shop", shop))
	columns := st.J{"columns": []any{st.J{"column": "phone", "transformer": "LastFourDigits"}, "name"}}
	id := s.Query("SELECT * FROM customers", nil, st.Name("Find"), columns, s.UnderLimits(10, 60, 7))
	s.AddGuard("Daily", st.J{"counts": "records"}, st.CallsPer("user", 200, 86400))
	s.AddGuard("Other", st.J{"counts": "records", "match": `resource == "Other"`}, st.CallsPer("user", 200, 86400))
	exec("DROP TABLE customers")

	for _, request := range []st.J{{"accessor_name": "find"}, {"accessor_id": id}} {
		s.Admin.Post("/admin/explain", request).Want(http.StatusOK,
			`"kind":"query"`, `"plan":"source","source":"shop","indexes":[]`, `"role":"baseline"`, `"max_results_per_execution":7`, `"budgets":["Daily"]`,
			`"columns":[{"name":"phone","transformer":"LastFourDigits"},{"name":"name",`)
	}
}

func TestExplainRefusesUnclearRequests(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	s.Accessor("{id} = ?", []string{"name"}, st.Name("read"))
	for body, message := range map[string]string{
		`{}`: "give one of",
		`{"accessor_name": "read", "mutator_name": "write"}`:   "give one of",
		`{"mutator_name": "read"}`:                             "no mutator named",
		`{"accessor": "read"}`:                                 "unknown field",
		`{"accessor_name": "read", "selector_values": [1, 2]}`: "selector_values",
	} {
		s.Admin.Post("/admin/explain", body).Want(http.StatusBadRequest, message)
	}
}

func TestASearchFindsTheSameBeforeAndAfterItsIndexIsBuilt(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		column := s.Column("note", "string")
		users := s.AddUsers(st.J{"note": "Locksmith"}, st.J{"note": "SMITHY"}, st.J{"note": "mith, smi"}, st.J{"note": "Éclair"}, st.J{"note": "goldsmith"})
		like, ilike := s.Accessor("{note} LIKE ?", []string{"note"}), s.Accessor("{note} ILIKE ?", []string{"note"})
		search := func(accessor, pattern string, want ...string) {
			t.Helper()
			var got []string
			for _, row := range s.Admin.Read(accessor, pattern).Rows() {
				got = append(got, row["note"])
			}
			slices.Sort(got)
			st.WantDeepEqual(t, pattern, got, want)
		}

		for _, plan := range []string{"scan", "index"} {
			st.WantDeepEqual(t, "the plan", explainCall(s, st.J{"accessor_id": like}).Plan, plan)
			search(like, "%smith%", "Locksmith", "goldsmith")
			search(ilike, "%smith%", "Locksmith", "SMITHY", "goldsmith")
			search(ilike, "éCL%", "Éclair")
			search(like, "%Y", "SMITHY")
			s.Edit(st.Columns, column, st.J{"search_indexed": true}).Want(http.StatusOK)
			time.Sleep(10 * time.Second)
		}
		s.Admin.Put(st.DirectUsers+"/"+users[0], st.J{"profile": st.J{"note": "Plumber"}}).Want(http.StatusOK)
		search(like, "%smith%", "goldsmith")
		search(like, "%lumb%", "Plumber")
	})
}
