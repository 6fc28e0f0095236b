package accessor_test

import (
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
