package policy_test

import (
	"net/http"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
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
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		s.AddUsers(st.J{"name": "A"}, st.J{"name": "B"}, st.J{"name": "B"}, st.J{"name": "B"})
		policy := s.Policy(st.J{"shadow_thresholds": st.J{
			"max_executions": 2, "max_execution_duration_seconds": 10, "announce_max_execution_failure": true,
			"max_results_per_execution": 2, "announce_max_result_failure": true,
		}})
		s.Admin.Put(st.Policies+"/"+policy, st.Wrap(st.Policies, st.J{ // An update that leaves them out keeps them.
			"name": "kept", "policy_type": "composite_and", "components": []st.J{{"template": st.Name("AllowAll")}},
		})).Want(http.StatusOK)
		under := st.J{"access_policy": st.ID(policy)}
		accessor, mutator, agent := s.Accessor("{name} = ?", []string{"name"}, under), s.Mutator("{name} = ?", []string{"nickname"}, under), s.NewClient()

		for _, name := range []string{"A", "B", "A"} {
			reply := agent.ReadPage(accessor, "limit=1", name)
			if len(reply.Rows()) != 1 || reply.Header.Get("RateLimit") != "" {
				t.Errorf("a shadow limit showed: %v %s", reply.Header, reply.Body)
			}
		}
		time.Sleep(10 * time.Second)
		agent.Read(accessor, "A").Want(http.StatusOK)
		time.Sleep(time.Second)
		agent.Write(mutator, st.Row(st.J{"nickname": "b"}), "B").Want(http.StatusOK)

		want := [][]string{{}, {"result_limited"}, {"execution_limited"}, {}, {"result_limited"}}
		if diff := cmp.Diff(want, wouldBeLimited(s, agent.ID)); diff != "" {
			t.Error(diff)
		}
	})
}

func TestAShadowGuardIsAuditedWithTheCallThatItWouldHaveRefused(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		s.AddUsers(st.J{"name": "A"})
		mutator, agent := s.Mutator("ALL", []string{"name"}), s.NewClient()
		s.Admin.Post("/admin/guards", st.J{
			"name": "trial", "shadow": true, "scope": "user", "match": `operation == "Execute"`, "limits": []st.J{{"calls": 1, "window_seconds": 60}},
		}).Want(http.StatusCreated)

		for range 2 {
			agent.Write(mutator, st.Row(st.J{"name": "B"})).Want(http.StatusOK, `"user_ids":["`)
		}

		if diff := cmp.Diff([][]string{{}, {"guard:trial"}}, wouldBeLimited(s, agent.ID)); diff != "" {
			t.Error(diff)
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
