package policy_test

import (
	"net/http"
	"slices"
	"testing"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

func TestABudgetWithholdsSilentlyUnderASilentLimit(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		s.AddUsers(st.J{"name": "A"}, st.J{"name": "A"}, st.J{"name": "A"})
		silent := s.UnderLimits(2, 60, 0)
		accessor, agent := s.Accessor("{name} = ?", []string{"name"}, silent), s.NewClient()
		policy := silent["access_policy"].(st.J)["id"].(string)
		tokens := []string{agent.Tokenize("1", s.Policy()), agent.Tokenize("2", policy), agent.Tokenize("3", policy)}
		s.Admin.Post("/admin/guards", st.J{
			"name": "budget", "scope": "user", "cost": "response.records", "limits": []st.J{{"calls": 2, "window_seconds": 3600}},
		}).Want(http.StatusCreated)

		nothing := agent.Read(accessor, "nobody").Want(http.StatusOK).Body
		for _, stopped := range []string{"by the budget", "by the execution limit"} {
			if reply := agent.Read(accessor, "A"); reply.Status != http.StatusOK || reply.Body != nothing || reply.Header.Get("RateLimit") != "" {
				t.Errorf("a call that was stopped %s shows it: %d %v %s", stopped, reply.Status, reply.Header, reply.Body)
			}
		}
		st.WantAudit(t, s, "outcome=guard_refused", st.AuditEntry{Action: "execute", Outcome: "guard_refused", Count: 1})
		if values := agent.Resolve(tokens); !slices.Equal(values, []string{"", "", ""}) {
			t.Errorf("got %q from three tokens under a budget of two", values)
		}
	})
}
