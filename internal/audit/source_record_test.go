package audit_test

import (
	"encoding/csv"
	"net/http"
	"net/url"
	"strings"
	"testing"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

const orders = `CREATE TABLE orders (id TEXT, item TEXT);
INSERT INTO orders VALUES ('42', 'pen'), ('7', 'ink'), ('42', 'pad'), ('=a b:"c"' || char(10), 'cap')`

func TestTheLogKnowsASourcesRecordBySourceAndKey(t *testing.T) {
	t.Parallel()
	source, _ := st.SQLiteSource(t, orders)
	st.Run(t, func(t *testing.T, s *st.Server) {
		const odd = "shop:=a b:\"c\"\n"
		users, agent := s.AddUsers(st.J{"name": "Customer 1"}), s.NewClient()
		agent.Read(s.Query("SELECT * FROM orders", []string{"item"})).Want(http.StatusOK)
		agent.Read(s.Accessor("ALL", []string{"name"})).Want(http.StatusOK)
		agent.Read(s.Query("SELECT * FROM orders WHERE id = '7'", []string{"item"})).Want(http.StatusOK)
		s.Restart(0)

		records := func(filter string) (lists [][]string) {
			for _, entry := range s.AuditEntries(filter) {
				lists = append(lists, entry.Records)
			}
			return lists
		}
		all := []string{"shop:42", "shop:7", odd}
		st.ExpectEqual(t, "the subject's", records("subject="+agent.ID), [][]string{all, users, {"shop:7"}})
		for record, want := range map[string][][]string{"shop:42": {all}, "SHOP:7": {all, {"shop:7"}}, odd: {all}, "shop:4": nil, "crm:42": nil} {
			st.ExpectEqual(t, record, records("record="+url.QueryEscape(record)), want)
		}
		for _, record := range []string{"42", ":42"} {
			s.Admin.Get("/admin/audit?record="+record).Want(http.StatusBadRequest, "shop:42")
		}
		s.Admin.Get("/admin/audit/export?record=shop:42").Want(http.StatusOK, `"records":["shop:42","shop:7",`, `"results":4`)
		s.Admin.Get("/admin/audit/verify").Want(http.StatusOK, `"intact":true`)

		table, err := csv.NewReader(strings.NewReader(s.Admin.Get("/admin/audit/export?format=csv&record=shop:42").Body)).ReadAll()
		if err != nil || len(table) != 2 {
			t.Fatal(table, err)
		}
		st.ExpectEqual(t, "results and records in CSV", table[1][14:16], []string{"4", `shop:42 shop:7 "shop:=a b:\"c\"\n"`})
	}, st.WithSource("shop", source))
}

func TestRowsThatWereWithheldAreNotNamed(t *testing.T) {
	t.Parallel()
	source, _ := st.SQLiteSource(t, orders)
	st.Run(t, func(t *testing.T, s *st.Server) {
		query, agent := s.Query("SELECT * FROM orders", []string{"item"}), s.NewClient()
		s.AddGuard("Budget", st.CallsPer("user", 2, 60), st.J{"counts": "records"})
		agent.Read(query).Want(http.StatusTooManyRequests)
		st.WantAudit(t, s, "record=shop:42")
		if export := s.Admin.Get("/admin/audit/export").Want(http.StatusOK, "guard_refused").Body; strings.Contains(export, "shop:") {
			t.Error(export)
		}
	}, st.WithSource("shop", source))
}
