package policy_test

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"testing"

	"github.com/sluice-vault/sluice/internal/node"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/internal/sluicetest/gated"
	"github.com/sluice-vault/sluice/ratelimit"
)

type unreachableCounters struct{ ratelimit.Counters }

func (unreachableCounters) Take(context.Context, []ratelimit.Charge, []ratelimit.Usage) (ratelimit.Decision, error) {
	return ratelimit.Decision{Allowed: true}, errors.New("counters.example.com is down")
}

func TestUnreachableCountersAreNeverAnUnlimitedPass(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		for _, announced := range []bool{true, false} {
			for _, call := range everyCallUnder(t, s, s.Policy(st.WithThresholds(st.ExecutionLimit(5, 60, announced)))) {
				reply := call.Send(s.Admin).Want(http.StatusServiceUnavailable, "counters")
				if strings.Contains(reply.Body, "example.com") {
					t.Errorf("%s: the reply shows the cause: %s", call, reply.Body)
				}
			}
		}
		st.ExpectEqual(t, "nicknames", gated.StoredNicknames(s), nil)

		for _, call := range everyCallUnder(t, s, s.Policy(st.WithThresholds(st.ResultLimit(5, true)))) {
			call.Expect(s.Admin, gated.GotData)
		}
	}, func(config *node.Config) { config.Counters = unreachableCounters{} })
}

func TestABrokenScriptGivesNoDataAndIsNamed(t *testing.T) {
	t.Parallel()
	s := st.Start(t, gated.WithCustomersIn(t, "shop")) // A script that never ends would keep a fake clock still.
	s.AddUsers(gated.NumberedCustomers(1)...)
	sound := s.Admin.Tokenize("sound", s.Policy())

	for name, body := range map[string]string{
		"throws":       `throw new Error("private " + "detail")`,
		"never_ends":   `for (;;) {}`,
		"fills_memory": `return new Uint8Array(1 << 28).length`,
	} {
		template := s.Define(st.Templates, st.J{"name": name, "function": "function policy() {" + body + "}"})
		// Not even a component that would allow makes up for it.
		policy := s.Policy(st.J{"policy_type": "composite_or", "components": []st.J{{"template": st.ID(template)}, {"template": st.Name("AllowAll")}}})

		for _, call := range executionsUnder(t, s, policy) {
			if reply := call.Send(s.Admin).Want(http.StatusBadRequest, name); strings.Contains(reply.Body+s.Log(), "private detail") {
				t.Errorf("%s: the reply or the log shows what was thrown: %s", call, reply.Body)
			}
		}
		st.ExpectEqual(t, name, s.Admin.Resolve([]string{s.Admin.Tokenize("broken", policy), sound}), []string{"", "sound"})
	}
	st.ExpectEqual(t, "nicknames", gated.StoredNicknames(s), nil)

	trial := st.J{"access_policy_template": st.J{"name": "tried", "function": `function policy() { throw new Error("private " + "detail") }`}}
	s.Admin.Post(st.Templates+"/actions/test", trial).Want(http.StatusBadRequest, "private detail")
}

func TestAScriptThatFailsOnOneRecordFailsTheWholeCall(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		policy := s.ScriptPolicy(`if (context.user.name === "Customer 3") throw context.user.name; return true;`)
		transformer := s.Transformer("transform", `if (data === "Customer 3") throw data; return data;`, st.J{"name": "picky"})

		var replies []st.Reply
		for _, call := range searchesUnder(t, s, policy) {
			replies = append(replies, call.Reaching(gated.Customers).Send(s.Admin))
		}
		for _, way := range gated.Ways {
			transformed := way.Read(t, s, s.Policy(), way.NamesThrough(st.J{"transformer": st.ID(transformer)}))
			replies = append(replies, transformed.Reaching(gated.Customers).Send(s.Admin).Want(http.StatusBadRequest, "picky"))
		}
		for _, reply := range replies {
			if reply.Want(http.StatusBadRequest, "threw"); strings.Contains(reply.Body, "Customer") {
				t.Errorf("the reply shows a value: %s", reply.Body)
			}
		}
		st.ExpectEqual(t, "nicknames", gated.StoredNicknames(s), nil)
	})
}
