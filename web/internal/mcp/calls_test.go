package mcp_test

import (
	"net/http"
	"testing"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

const customers = `CREATE TABLE customers (id INTEGER, shop INTEGER, email TEXT, name TEXT, phone TEXT);
INSERT INTO customers VALUES (1, 7, 'a@example.com', 'A "<é>"', '2025550101'), (2, 7, 'b@example.com', NULL, NULL),
  (3, 8, 'a@example.com', 'C', '2025550103'), (9007199254740993, 7, 'long@example.com', 'Long', NULL)`

type rows = []map[string]string

// runWithShop runs a test on a server whose source shop has those customers.
func runWithShop(t *testing.T, test func(t *testing.T, s *st.Server), options ...st.Option) {
	t.Parallel()
	url, _ := st.SQLiteSource(t, customers)
	st.Run(t, test, append(options, st.WithSource("shop", url))...)
}

// customerByID defines the tool of that name.
func customerByID(s *st.Server, more ...st.J) string {
	return s.Query("SELECT * FROM customers WHERE id = ?", []string{"id", "name"},
		append([]st.J{st.AsTool("CustomerByID"), {"parameters": []st.J{{"name": "id", "data_type": "integer"}}}}, more...)...)
}

func TestAToolGivesRowsOnTheCountersOfREST(t *testing.T) {
	runWithShop(t, func(t *testing.T, s *st.Server) {
		query := customerByID(s, st.UnderPolicy(s.Policy(st.WithThresholds(st.ExecutionLimit(2, 30, true)))))
		agent := s.NewClient()
		agent.MCP("tools/list", nil).Want(http.StatusOK, "CustomerByID", `"cacheScope":"private"`)
		agent.CallTool("CustomerByID", st.J{"id": "one"}).WantToolError("argument id: ")
		st.ExpectEqual(t, "rows", agent.CallTool("CustomerByID", st.J{"id": 1}).ToolRows(), rows{{"id": "1", "name": `A "<é>"`}})
		agent.Read(query, 1).Want(http.StatusOK)
		agent.CallTool("CustomerByID", st.J{"id": 1}).WantToolError("rate threshold exceeded", "Wait 30 seconds")
	})
}
