package policy_test

import (
	"testing"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/internal/sluicetest/gated"
)

// executionsUnder returns the calls that run an accessor or a mutator.
func executionsUnder(t *testing.T, s *st.Server, policy string) []gated.Call {
	return []gated.Call{gated.Read(t, s, policy), gated.Write(t, s, policy), gated.Creation(t, s, policy)}
}

// everyCallUnder returns one call of each kind.
func everyCallUnder(t *testing.T, s *st.Server, policy string) []gated.Call {
	return append(executionsUnder(t, s, policy), gated.Resolution(t, s, policy))
}

// bulkCallsUnder returns the calls that can reach several records.
func bulkCallsUnder(t *testing.T, s *st.Server, policy string) []gated.Call {
	return []gated.Call{gated.Read(t, s, policy), gated.Write(t, s, policy), gated.Resolution(t, s, policy)}
}
