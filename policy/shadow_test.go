package policy_test

import (
	"net/http"
	"testing"
	"time"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/internal/sluicetest/gated"
)

func wouldBeLimited(s *st.Server, subject string) (limits [][]string) {
	var page struct {
		Data []struct {
			Limits []string `json:"would_be_limited"`
		}
	}
	s.Admin.Get("/admin/audit?sort_order=ascending&subject=" + subject).Want(http.StatusOK).Decode(&page)
	for _, entry := range page.Data {
		limits = append(limits, entry.Limits)
	}
	return limits
}

func TestShadowLimitsAreAuditedAndNeverEnforced(t *testing.T) {
	gated.RunOnSQLite(t, func(t *testing.T, s *st.Server) {
		policy := s.Policy(st.J{"shadow_thresholds": st.J{
			"max_executions": 2, "max_execution_duration_seconds": 10, "announce_max_execution_failure": true,
			"max_results_per_execution": 2, "announce_max_result_failure": true,
		}})
		s.Admin.Put(st.Policies+"/"+policy, st.Wrap(st.Policies, st.J{ // An update that leaves them out keeps them.
			"name": "kept", "policy_type": "composite_and", "components": []st.J{{"template": st.Name("AllowAll")}},
		})).Want(http.StatusOK)

		for _, call := range searchesUnder(t, s, policy) {
			agent := s.NewClient()
			for _, records := range []int{1, 3, 1} {
				reply := call.Reaching(records).Send(agent)
				if gated.Outcome(reply) != gated.GotData || call.Kind == "read" && len(reply.Rows()) != records || reply.RateLimitFields() != nil {
					t.Errorf("%s: a shadow limit showed: %v %s", call, reply.Header, reply.Body)
				}
			}
			time.Sleep(10 * time.Second)
			call.Expect(agent, gated.GotData)
			st.ExpectEqual(t, call.String(), wouldBeLimited(s, agent.ID), [][]string{{}, {"result_limited"}, {"execution_limited"}, {}})
		}

		pager := s.NewClient()
		st.ExpectEqual(t, "rows of a page", len(pager.ReadPage(gated.Read(t, s, policy).ID, "limit=1", "Customer 3").Rows()), 1)
		st.ExpectEqual(t, "a page of a larger result", wouldBeLimited(s, pager.ID), [][]string{{"result_limited"}})
	})
}

func TestAShadowGuardIsAuditedWithTheCallThatItWouldHaveRefused(t *testing.T) {
	gated.RunOnSQLite(t, func(t *testing.T, s *st.Server) {
		s.AddGuard("trial", st.CallsPer("user", 1, 60), st.J{"shadow": true, "match": `operation == "Execute"`})
		for _, call := range searchesUnder(t, s, s.Policy()) {
			agent := s.NewClient()
			call.Expect(agent, gated.GotData, gated.GotData)
			st.ExpectEqual(t, call.String(), wouldBeLimited(s, agent.ID), [][]string{{}, {"guard:trial"}})
		}
	})
}

func TestObservedUseSuggestsThresholds(t *testing.T) {
	t.Parallel()
	st.Run(t, func(_ *testing.T, s *st.Server) {
		s.AddUsers(st.J{"name": "A"}, st.J{"name": "B"}, st.J{"name": "B"}, st.J{"name": "B"}, st.J{"name": "B"})
		accessor, steady, busy := s.Accessor("{name} = ?", []string{"name"}), s.NewClient(), s.NewClient()
		for range 7 {
			steady.Read(accessor, "A").Want(http.StatusOK)
			time.Sleep(10 * time.Second)
		}
		for _, name := range []string{"A", "A", "A", "B"} {
			busy.Read(accessor, name).Want(http.StatusOK)
		}

		s.Admin.Get("/admin/observed?window_seconds=10&resource="+accessor).Want(http.StatusOK,
			`"calls":11,"limited":0,"would_be_limited":0,"subjects":2,"window_seconds":10,`,
			`"calls_per_window":{"median":1,"p99":4,"max":4}`, `"results_per_call":{"median":1,"p99":4,"max":4}`,
			`"max_executions":6,"max_execution_duration_seconds":10,`, `"max_results_per_execution":6,`)
		s.Admin.Get("/admin/observed?resource="+accessor).Want(http.StatusOK, `"calls_per_window":{"median":3,"p99":6,"max":6}`)
		s.Admin.Get("/admin/observed?window_seconds=61").Want(http.StatusBadRequest, "window_seconds")
	})
}

func TestATraceTellsWhatBecameOfEachRecord(t *testing.T) {
	t.Parallel()
	st.Run(t, func(_ *testing.T, s *st.Server) {
		s.AddUsers(st.J{"nickname": "a1"}, st.J{"nickname": "a2"}, st.J{"nickname": "a3"}, st.J{"nickname": "b"}, st.J{"name": "no nickname"})
		policy := s.ScriptPolicy(`return context.server.claims.role == "support" && context.user.nickname != "a3"`,
			st.J{"name": "Desk", "thresholds": st.J{"max_results_per_execution": 2}})
		accessor := s.Accessor("{nickname} LIKE ?", []string{"nickname"}, st.J{"access_policy": st.ID(policy)})
		trace := func(pattern string, claims st.J) st.Reply {
			return s.Admin.Post("/admin/trace", st.J{"accessor_id": accessor, "selector_values": []string{pattern}, "claims": claims})
		}

		trace("a%", st.J{"role": "support"}).Want(http.StatusOK,
			`"visited":5,"without_consent":0,"without_value":1,"not_matched":1,"permitted":2,"denied":[{"policy":"Desk"`, `"records":1}]`, `"outcome":"allowed"`)
		trace("a%", nil).Want(http.StatusOK, `"data":[]`, `"outcome":"denied"`)
		trace("%", st.J{"role": "support"}).Want(http.StatusOK, `"data":[]`, `"outcome":"result_limited"`)
	})
}
