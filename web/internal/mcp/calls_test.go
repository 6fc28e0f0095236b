package mcp_test

import (
	"net/http"
	"strings"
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

func TestOnlyWhatIsMarkedIsATool(t *testing.T) {
	runWithShop(t, func(t *testing.T, s *st.Server) {
		agent := s.NewClient()
		unknown := *agent.CallTool("Nothing", nil)
		unknown.Want(http.StatusBadRequest, "-32602", "unknown tool")
		wantUnknown := func(name string) { st.ExpectIndistinguishable(t, name, *agent.CallTool(name, nil), unknown) }
		tool := s.Query("SELECT * FROM customers", []string{"name"}, st.AsTool("Everyone"))
		s.Accessor("ALL", []string{"id"}, st.J{"name": "Private"})
		st.ExpectEqual(t, "rows", len(agent.CallTool("Everyone", nil).ToolRows()), 4)
		wantUnknown("Private")
		wantUnknown(tool)

		s.Admin.Put(st.Queries+"/"+tool, st.Merge(s.Admin.Get(st.Queries+"/"+tool).Object(), []st.J{{"tool": false}})).Want(http.StatusOK)
		wantUnknown("Everyone")
		agent.MCP("tools/list", nil).Want(http.StatusOK, `"tools":[]`)
	})
}

func TestANameThatIsReusedWhileACallArrivesIsNoTool(t *testing.T) {
	runWithShop(t, func(_ *testing.T, s *st.Server) {
		tool, agent := s.Accessor("ALL", []string{"id"}, st.AsTool("Everyone")), olderClient(s.NewClient())
		finish := agent.Stall("/mcp", `{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{"name":"Everyone"}}`)
		s.Admin.Delete(st.Accessors + "/" + tool).Want(http.StatusNoContent)
		s.Query("SELECT * FROM customers", []string{"name"}, st.J{"name": "Everyone"})
		finish().Want(http.StatusOK, "unknown tool")
	})
}

func TestAWrongArgumentIsNamedAndNotCounted(t *testing.T) {
	runWithShop(t, func(t *testing.T, s *st.Server) {
		once := st.UnderPolicy(s.Policy(st.WithThresholds(st.ExecutionLimit(1, 60, true))))
		customerByID(s, once)
		s.Column("age", "integer")
		s.Accessor("{age} > ? AND {id} = ANY(?)", []string{"age"}, st.AsTool("Older"), once)
		agent, none := s.NewClient(), []string{}
		for _, test := range []struct {
			tool      string
			arguments st.J
			want      string
		}{
			{"CustomerByID", nil, "argument id: is required"},
			{"CustomerByID", st.J{"id": nil}, "argument id: is required"},
			{"CustomerByID", st.J{"id": 1.5}, "argument id: "},
			{"CustomerByID", st.J{"ID": 1}, `unknown argument "ID"; this tool takes id`},
			{"CustomerByID", st.J{"id": 1, "cursor": "x"}, `unknown argument "cursor"`},
			{"Older", st.J{"age": "old", "id": none}, "argument age: "},
			{"Older", st.J{"age": 1, "id": []string{"x"}}, "argument id: element 1"},
			{"Older", st.J{"age": 1, "id": none, "cursor": "made up"}, "argument cursor: "},
			{"Older", st.J{"age": 1, "id": none, "cursor": 2}, "argument cursor: "},
		} {
			agent.CallTool(test.tool, test.arguments).WantToolError(test.want)
		}
		agent.MCP("tools/call", st.J{"name": "Older", "arguments": []int{1}}).WantToolError("must be an object")
		st.ExpectEqual(t, "a long integer", agent.CallTool("CustomerByID", st.J{"id": int64(9007199254740993)}).ToolRows(), rows{{"id": "9007199254740993", "name": "Long"}})
		agent.CallTool("Older", st.J{"age": 1, "id": none}).ToolRows()
	})
}

func TestACallerSetsNoClaimContextOrSubject(t *testing.T) {
	runWithShop(t, func(t *testing.T, s *st.Server) {
		s.Query("SELECT * FROM customers WHERE shop = ?", []string{"id"}, st.AsTool("Ours"),
			st.J{"parameters": []st.J{{"name": "shop", "data_type": "integer", "claim": "tenant_id"}}},
			st.UnderPolicy(s.ScriptPolicy("return Object.keys(context.client).length === 0")))
		agent, other := olderClient(s.NewClient(st.J{"claims": st.J{"tenant_id": 8}})), s.NewClient(st.J{"claims": st.J{"tenant_id": 7}})
		context := st.J{"jwt": other.Token, "role": "admin"}
		for name, value := range (st.J{"shop": 7, "tenant_id": 7, "context": context}) {
			agent.CallTool("Ours", st.J{name: value}).WantToolError("unknown argument")
		}
		st.ExpectEqual(t, "rows", agent.Post("/mcp", st.J{
			"jsonrpc": "2.0", "id": 1, "method": "tools/call", "context": context,
			"params": st.J{"name": "Ours", "context": context, "_meta": st.J{"context": context, "jwt": other.Token}},
		}).ToolRows(), rows{{"id": "3"}})
	})
}

func TestAWalkIsOneExecution(t *testing.T) {
	runWithShop(t, func(t *testing.T, s *st.Server) {
		s.Column("note", "string")
		s.CopyUser(s.AddUsers(st.J{"note": strings.Repeat(`"é\`, 4000)})[0], 119) // A page is sent in several pieces.
		s.Accessor("ALL", []string{"id", "note"}, st.AsTool("Everyone"), s.UnderLimits(1, 60, 0))
		agent, sizes, cursor := s.NewClient(), []int{}, ""
		for more := true; more; more = cursor != "" {
			page := agent.CallTool("Everyone", st.J{"cursor": cursor}).Tool()
			if sizes, cursor = append(sizes, len(page.Rows)), page.NextCursor; cursor != "" {
				s.NewClient().CallTool("Everyone", st.J{"cursor": cursor}).WantToolError("argument cursor: ")
			}
		}
		st.ExpectEqual(t, "pages", sizes, []int{50, 50, 20})
	})
}
