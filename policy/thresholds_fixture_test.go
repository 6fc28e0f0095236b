package policy_test

import (
	"slices"
	"testing"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/internal/sluicetest/gated"
)

// readsUnder returns a read in each way.
func readsUnder(t *testing.T, s *st.Server, policy string) []gated.Call {
	return gated.Reads(t, s, policy, gated.Ways)
}

// searchesUnder returns the calls that pick their records by a value.
func searchesUnder(t *testing.T, s *st.Server, policy string) []gated.Call {
	return append(readsUnder(t, s, policy), gated.Write(t, s, policy))
}

// executionsUnder returns the calls that run an accessor, a query or a mutator.
func executionsUnder(t *testing.T, s *st.Server, policy string) []gated.Call {
	return append(searchesUnder(t, s, policy), gated.Creation(t, s, policy))
}

// everyCallUnder returns one call of each kind, and in each way.
func everyCallUnder(t *testing.T, s *st.Server, policy string) []gated.Call {
	return append(executionsUnder(t, s, policy), gated.Resolution(t, s, policy))
}

// bulkCallsUnder returns the calls that can reach several records.
func bulkCallsUnder(t *testing.T, s *st.Server, policy string) []gated.Call {
	return append(searchesUnder(t, s, policy), gated.Resolution(t, s, policy))
}

// byREST leaves out tools, for the rules about contexts and headers.
func byREST(calls []gated.Call) []gated.Call {
	return slices.DeleteFunc(calls, func(call gated.Call) bool { return call.Way.Tool })
}

func expectOfEach(t *testing.T, calls []gated.Call, c *st.Client, outcomes ...string) {
	t.Helper()
	for _, call := range calls {
		call.Expect(c, outcomes...)
	}
}

// malformationsOf returns fields that each make a call malformed.
func malformationsOf(call gated.Call) []st.J {
	if call.Way.Tool {
		return []st.J{{"name": nil}, {"name": st.J{}}, {"context": st.J{}}, {"cursor": "made-up"}}
	}
	foreignColumn := st.J{"row_data": st.Row(st.J{"picture": "x"})}
	return map[string][]st.J{
		"read":       {{"selector_values": nil}, {"selector_values": []any{st.J{}}}, {"context": 7}},
		"write":      {{"selector_values": []string{"a", "b"}}, foreignColumn, {"row_data": st.Row(st.J{"nickname": "x"}, "unknown")}},
		"creation":   {{"id": "not-a-uuid"}, foreignColumn},
		"resolution": {{"purposes": st.Names("unknown")}, {"context": 7}},
	}[call.Kind]
}
