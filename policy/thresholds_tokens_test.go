package policy_test

import (
	"net/http"
	"testing"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/internal/sluicetest/gated"
)

func TestAResolutionCountsOnceAgainstEachOfItsPolicies(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		once, twice := s.Policy(st.WithThresholds(st.ExecutionLimit(1, 60, true))), s.Policy(st.WithThresholds(st.ExecutionLimit(2, 60, true)))
		tokens := []string{s.Admin.Tokenize("a", once), s.Admin.Tokenize("b", twice), s.Admin.Tokenize("c", once), s.Admin.Tokenize("d", twice), s.Admin.Tokenize("e", s.Policy())}

		st.ExpectEqual(t, "first request", s.Admin.Resolve(tokens), []string{"a", "b", "c", "d", "e"})
		st.ExpectEqual(t, "second request", s.Admin.Resolve(tokens), []string{"", "b", "", "d", "e"})
		st.ExpectEqual(t, "third request", s.Admin.Resolve(tokens), []string{"", "", "", "", "e"})
	})
}

func TestTheResultLimitAppliesToEachPolicysDistinctTokens(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		two, one := s.Policy(st.WithThresholds(st.ResultLimit(2, true))), s.Policy(st.WithThresholds(st.ResultLimit(1, true)))
		a, b, alsoB, z := s.Admin.Tokenize("a", two), s.Admin.Tokenize("b", two), s.Admin.Tokenize("b", two), s.Admin.Tokenize("z", one)

		st.ExpectEqual(t, "within the limits", s.Admin.Resolve([]string{a, z, b, a, "unknown", z}), []string{"a", "z", "b", "a", "", "z"})
		st.ExpectEqual(t, "past one limit", s.Admin.Resolve([]string{a, z, b, alsoB}), []string{"", "z", "", ""})
	})
}

func TestUnknownDeniedAndLimitedTokensLookAlike(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		announced := st.WithThresholds(st.ExecutionLimit(2, 60, true), st.ResultLimit(1, true))
		policy := s.ScriptPolicy(`if (context.client.fail) throw "failed"; return !context.client.deny;`, announced)
		a, b := s.Admin.Tokenize("a", policy), s.Admin.Tokenize("b", policy)
		resolve := func(c *st.Client, context st.J, tokens ...string) st.Reply {
			return c.Post("/tokenizer/tokens/actions/resolve", st.J{"tokens": tokens, "context": context})
		}
		agent := s.NewClient()

		tooMany := resolve(agent, nil, b, a)
		served := resolve(agent, nil, a).Want(http.StatusOK, `[{"data":"a","token":"`+a+`"}]`)
		failures := map[string]st.Reply{
			"limited": resolve(agent, nil, a),
			"denied":  resolve(s.Admin, st.J{"deny": true}, a),
			"failed":  resolve(s.Admin, st.J{"fail": true}, a),
		}
		s.Admin.Delete("/tokenizer/tokens?token=" + a).Want(http.StatusNoContent)
		s.Admin.Delete("/tokenizer/tokens?token=" + b).Want(http.StatusNoContent)

		unknown := resolve(agent, nil, a).Want(http.StatusOK, `[{"data":"","token":"`+a+`"}]`)
		for what, reply := range failures {
			st.ExpectIndistinguishable(t, what, reply, unknown)
		}
		st.ExpectIndistinguishable(t, "too many", tooMany, resolve(agent, nil, b, a))
		st.ExpectEqual(t, "headers", append(served.RateLimitFields(), unknown.RateLimitFields()...), nil)
	})
}
