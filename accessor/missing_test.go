package accessor_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

type rows = []map[string]string

// addClinic makes four users, whose ids are in this order: one with allergies, one
// without, one whose allergies are for operational alone, and one who has refused support.
func addClinic(s *st.Server) (ids []string) {
	s.Column("allergies", "string", st.J{"is_array": true})
	save := s.Mutator("{id} = ?", []string{"name", "allergies"})
	for i, row := range []st.J{
		st.Row(st.J{"name": "A", "allergies": []string{"dust"}}, "support"),
		st.Row(st.J{"name": "B"}, "support"),
		st.Merge(st.Row(st.J{"name": "C"}, "support"), []st.J{st.Row(st.J{"allergies": []string{"nuts"}})}),
		st.Row(st.J{"name": "D"}),
	} {
		ids = append(ids, fmt.Sprint("00000000-0000-4000-8000-00000000000", i+1))
		s.Admin.Post("/userstore/api/users", st.J{"id": ids[i], "mutator_id": save, "row_data": row}).Want(http.StatusOK)
	}
	return ids
}

func forSupport(s *st.Server, where string, columns []string, fields ...st.J) string {
	return s.Accessor(where, columns, append(fields, st.J{"purposes": st.Names("support")})...)
}

func TestAMissingValueIsLeftOutAndHidesNobody(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	ids := addClinic(s)
	whole, all := map[string]string{"name": "A", "allergies": `["dust"]`}, st.J{"require_all_columns": true}
	for _, test := range []struct {
		where, columns string
		fields         st.J
		want           rows
	}{
		{"ALL", "name allergies", nil, rows{whole, {"name": "B"}, {"name": "C"}}},
		{"ALL", "allergies", nil, rows{{"allergies": `["dust"]`}}},
		{"ALL", "id allergies", nil, rows{{"id": ids[0], "allergies": `["dust"]`}, {"id": ids[1]}, {"id": ids[2]}}},
		{"ALL", "id", nil, rows{{"id": ids[0]}, {"id": ids[1]}, {"id": ids[2]}, {"id": ids[3]}}},
		{"{allergies} IS NULL", "name", nil, rows{{"name": "B"}, {"name": "C"}}},
		{"{allergies} = 'nuts' OR {name} = 'B'", "name", nil, rows{{"name": "B"}}},
		{"{allergies} != 'dust'", "name", nil, rows{}},
		{"{name} = 'D'", "id", nil, rows{}},
		{"ALL", "name allergies", all, rows{whole}},
		{"{allergies} = 'dust' OR {name} = 'B'", "name", all, rows{{"name": "A"}}},
	} {
		got := s.Admin.Read(forSupport(s, test.where, strings.Fields(test.columns), test.fields)).Rows()
		st.ExpectEqual(t, fmt.Sprint(test.columns, " where ", test.where, test.fields), got, test.want)
	}
}

func TestAValueOfADeletedColumnKeepsNoIDOnAList(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		fax := s.Column("fax", "string")
		s.AddUsers(st.J{"fax": "1"})
		list := s.Accessor("ALL", []string{"id", "name"})
		st.ExpectEqual(t, "rows before", len(s.Admin.Read(list).Rows()), 1)
		s.Admin.Delete(st.Columns + "/" + fax).Want(http.StatusNoContent)
		st.ExpectEqual(t, "rows after", s.Admin.Read(list).Rows(), rows{})
	})
}

func TestNoTransformerRunsOnAMissingValue(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	s.AddUsers(st.J{"name": "A"})
	accessor := s.Accessor("ALL", nil, st.J{"token_access_policy": st.Name("AllowAll"), "columns": []st.J{
		{"column": st.Name("email"), "transformer": st.ID(s.Transformer("transform", "throw 1"))},
		{"column": st.Name("name")},
		{"column": st.Name("nickname"), "transformer": st.Name("UUID")},
	}})
	st.ExpectEqual(t, "rows", s.Admin.Read(accessor).Rows(), rows{{"name": "A"}})
}

func TestAMissingValueSortsFirstOnEveryPage(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	s.Column("balance", "integer")
	s.AddUsers(st.J{"name": "1"}, st.J{"name": "2"}, st.J{"name": "3", "balance": -5, "nickname": "a"}, st.J{"name": "0", "balance": 7, "nickname": ""})
	accessor := s.Accessor("ALL", []string{"name", "balance", "nickname"})
	for order, want := range map[string]string{
		"sort_key=balance,name,id": "1230", "sort_key=balance,name,id&sort_order=descending": "0321", "sort_key=nickname,name,id": "1203",
	} {
		got := ""
		for page := (st.Page{HasNext: true}); page.HasNext; {
			reply := s.Admin.ReadPage(accessor, order+"&limit=1&starting_after="+page.Next)
			page, got = reply.Page(), got+reply.Values("name")[0]
		}
		st.ExpectEqual(t, order, got, want)
	}
}

func TestUsersWithMissingValuesCountTowardsTheResultLimit(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	addClinic(s)
	for limit, status := range map[int]int{2: http.StatusBadRequest, 3: http.StatusOK} {
		policy := s.Policy(st.J{"thresholds": st.J{"max_results_per_execution": limit, "announce_max_result_failure": true}})
		s.Admin.Read(forSupport(s, "ALL", []string{"id", "allergies"}, st.J{"access_policy": st.ID(policy)})).Want(status)
	}
}

func TestAnUpdateThatLeavesOutRequireAllColumnsKeepsIt(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	path := st.Accessors + "/" + s.Admin.Post(st.Accessors, st.SampleRequest(st.Accessors, nil)).Want(http.StatusCreated, `"require_all_columns":false`).Text("id")
	for _, step := range []struct {
		fields st.J
		want   bool
	}{{st.J{"require_all_columns": true}, true}, {nil, true}, {st.J{"require_all_columns": nil}, true}, {st.J{"require_all_columns": false}, false}, {nil, false}} {
		s.Admin.Put(path, st.SampleRequest(st.Accessors, step.fields)).Want(http.StatusOK, fmt.Sprintf(`"require_all_columns":%t`, step.want))
	}
	s.Admin.Put(path, st.SampleRequest(st.Accessors, st.J{"require_all_columns": "yes"})).Want(http.StatusBadRequest, "require_all_columns", "true or false")
}

func TestATraceTellsNoValueFromNoConsent(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	addClinic(s)
	trace := func(accessor string) st.Reply {
		return s.Admin.Post("/admin/trace", st.J{"accessor_id": accessor}).Want(http.StatusOK)
	}
	missing := []st.J{{"column": "allergies", "no_value": 2, "no_consent": 1}, {"column": "name", "no_value": 0, "no_consent": 1}}
	st.WantReplyFields(t, trace(forSupport(s, "ALL", []string{"name", "allergies"})),
		st.J{"visited": 4, "without_consent": 1, "without_value": 0, "permitted": 3, "missing": missing})
	st.WantReplyFields(t, trace(forSupport(s, "ALL", []string{"name", "allergies"}, st.J{"require_all_columns": true})),
		st.J{"visited": 4, "without_consent": 2, "without_value": 1, "permitted": 1, "missing": missing})
	st.WantReplyFields(t, trace(forSupport(s, "{allergies} = 'nuts'", []string{"id"})),
		st.J{"not_matched": 4, "missing": missing[:1]})
}
