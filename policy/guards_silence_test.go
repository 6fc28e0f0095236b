package policy_test

import (
	"net/http"
	"slices"
	"testing"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/internal/sluicetest/gated"
)

func TestABudgetWithholdsSilentlyUnderASilentLimit(t *testing.T) {
	gated.RunOnSQLite(t, func(t *testing.T, s *st.Server) {
		policy, agent := s.Policy(st.WithThresholds(st.ExecutionLimit(2, 60, false))), s.NewClient()
		tokens := []string{agent.Tokenize("1", s.Policy()), agent.Tokenize("2", policy), agent.Tokenize("3", policy)}
		s.AddGuard("budget", st.CallsPer("user", 2, 3600), st.J{"cost": "response.records"})

		for _, read := range readsUnder(t, s, policy) {
			nothing := read.Reaching(0).Send(agent).Want(http.StatusOK)
			st.ExpectEqual(t, read.String(), nothing.RateLimitFields(), nil)
			for _, stopped := range []string{"by the budget", "by the execution limit"} {
				st.ExpectIndistinguishable(t, read.String()+", stopped "+stopped, read.Reaching(3).Send(agent), nothing)
			}
			st.WantAudit(t, s, "outcome=guard_refused&resource="+read.ID, st.AuditEntry{Action: "execute", Outcome: "guard_refused", Count: 1})
		}
		if values := agent.Resolve(tokens); !slices.Equal(values, []string{"", "", ""}) {
			t.Errorf("got %q from three tokens under a budget of two", values)
		}
	})
}
