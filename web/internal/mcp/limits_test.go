package mcp_test

import (
	"net/http"
	"os"
	"strings"
	"testing"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

func customersOfShop(s *st.Server, policy ...st.J) {
	s.Query("SELECT * FROM customers WHERE shop = ?", []string{"id"}, st.AsTool("OfShop"),
		st.J{"parameters": []st.J{{"name": "shop", "data_type": "integer"}}}, st.UnderPolicy(s.Policy(policy...)))
}

func TestASilentLimitIsWhatNoMatchGives(t *testing.T) {
	runWithShop(t, func(t *testing.T, s *st.Server) {
		customersOfShop(s, st.WithThresholds(st.ExecutionLimit(2, 60, false), st.ResultLimit(2, false)), st.J{"lockout": st.J{"after_refusals": 2, "within_seconds": 60}})
		s.AddGuard("budget", st.CallsPer("user", 100, 60), st.J{"counts": "records"})
		agent := s.NewClient()
		noMatch := *agent.CallTool("OfShop", st.J{"shop": 0})
		st.ExpectIndistinguishable(t, "the result limit", *agent.CallTool("OfShop", st.J{"shop": 7}), noMatch)
		st.ExpectIndistinguishable(t, "the execution limit", *agent.CallTool("OfShop", st.J{"shop": 8}), noMatch)
		st.ExpectIndistinguishable(t, "the lockout", *agent.CallTool("OfShop", st.J{"shop": 8}), noMatch)
	})
}

func TestARefusalTellsTheModelWhatToDo(t *testing.T) {
	runWithShop(t, func(_ *testing.T, s *st.Server) {
		customersOfShop(s, st.WithThresholds(st.ResultLimit(2, true)), st.J{"lockout": st.J{"after_refusals": 2, "within_seconds": 60}})
		s.AddGuard("budget", st.CallsPer("user", 1, 600), st.J{"counts": "records", "match": `operation == "Execute"`})
		agent := s.NewClient()
		agent.CallTool("OfShop", st.J{"shop": 7}).WantToolError("result threshold exceeded", "Narrow the search")
		agent.CallTool("OfShop", st.J{"shop": 8}).ToolRows()
		agent.CallTool("OfShop", st.J{"shop": 8}).WantToolError("budget of records", "Wait 600 seconds")
		agent.CallTool("OfShop", st.J{"shop": 8}).WantToolError("suspended", "Stop")
		agent.MCP("tools/list", nil).Want(http.StatusForbidden, "suspended")
	})
}

func TestASourceThatFailsIsAnErrorResultAndA503ToOperators(t *testing.T) {
	t.Parallel()
	url, _ := st.SQLiteSource(t, customers)
	st.Run(t, func(t *testing.T, s *st.Server) {
		customerByID(s)
		if err := os.Remove(strings.TrimPrefix(url, "sqlite:")); err != nil {
			t.Fatal(err)
		}
		s.Restart(0)
		s.NewClient().CallTool("CustomerByID", st.J{"id": 1}).WantToolError(`source "shop"`, "try once more")
		if want := `"route":"/mcp","status":503`; !strings.Contains(s.Log(), want) {
			t.Errorf("the log lacks %s", want)
		}
	}, st.WithSource("shop", url))
}

func TestGuardsSeeAToolCallOnceAndAsTheRESTCall(t *testing.T) {
	runWithShop(t, func(t *testing.T, s *st.Server) {
		query, agent := customerByID(s), s.NewClient()
		agent.Header.Set("X-Team", "support")
		s.AddGuard("reads", st.CallsPer("user", 2, 60), st.J{
			"match": `operation == "Execute" && resource == "CustomerByID" && path == "/userstore/api/accessors" && headers["x-team"] == "support"`,
		})
		s.AddGuard("all", st.CallsPer("user", 3, 120))
		agent.CallTool("CustomerByID", st.J{"id": 1}).ToolRows()
		agent.Read(query, 1).Want(http.StatusOK)
		agent.CallTool("CustomerByID", st.J{"id": 1}).WantToolError(`"reads"`, "Wait 60 seconds")
		agent.MCP("tools/list", nil).Want(http.StatusOK)
		agent.MCP("tools/list", nil).Want(http.StatusTooManyRequests)
		var outcomes []string
		for _, entry := range s.AuditEntries("subject=" + agent.ID) {
			outcomes = append(outcomes, entry.Outcome)
		}
		st.ExpectEqual(t, "audited", outcomes, []string{"allowed", "allowed", "guard_refused", "guard_refused"})
	})
}
