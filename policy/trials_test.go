package policy_test

import (
	"net/http"
	"testing"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

func TestATemplateCanBeTriedWithoutSavingIt(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		try := func(template st.J, params any) st.Reply {
			return s.Admin.Post(st.Templates+"/actions/test", st.J{
				"access_policy_template": template, "params": params,
				"context": st.J{"server": st.J{"claims": st.J{"role": "support"}}, "client": st.J{"ticket": 7}, "user": st.J{"name": "Customer 1"}},
			})
		}
		script := st.J{"name": "Tried", "function": `function policy(context, params) {
			console.log(context.server.action, context.client.ticket, context.user.name)
			return context.server.claims.role == params.role
		}`}
		st.WantReplyFields(t, try(script, `{"role": "support"}`), st.J{"allowed": true, "debug": st.J{"console": "Execute 7 Customer 1\n"}})
		st.WantReplyFields(t, try(script, st.J{"role": "support"}), st.J{"allowed": true})
		st.WantReplyFields(t, try(script, nil), st.J{"allowed": false})
		st.WantReplyFields(t, try(st.J{"language": "cel", "function": "context.client.ticket == params.ticket"}, `{"ticket": 7}`), st.J{"allowed": true})
		st.WantReplyFields(t, try(st.Name("ClaimHasValue"), `{"claim": "role", "value": "support"}`), st.J{"allowed": true})
		st.WantReplyFields(t, try(st.J{"name": "AllowAll", "function": "function policy() { return false }"}, nil), st.J{"allowed": false})

		try(script, "{").Want(http.StatusBadRequest, "params")
		try(st.Name("Tried"), nil).Want(http.StatusBadRequest, "no template")
		try(nil, nil).Want(http.StatusBadRequest, "access_policy_template")
		try(st.J{"function": "function policy() {\n)"}, nil).Want(http.StatusBadRequest, "line 2")
		try(st.J{"function": "async function policy() { return false }"}, nil).Want(http.StatusBadRequest, "promise")
		thrown := try(st.J{"function": "function policy() { console.log('before'); throw new Error('no ticket') }"}, nil)
		st.WantReplyFields(t, thrown.Want(http.StatusBadRequest, "no ticket"), st.J{"debug": st.J{"console": "before\n"}})
	})
}

func TestAPolicyCanBeTriedWithoutCountingTheCall(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		try := func(policy st.J, client any) st.Reply {
			return s.Admin.Post(st.Policies+"/actions/test", st.J{"access_policy": policy, "context": st.J{"client": client}})
		}
		saved := s.ScriptPolicy("console.log('ran'); return context.client.ok", st.J{
			"thresholds": st.J{"max_executions": 1, "max_execution_duration_seconds": 60, "announce_max_execution_failure": true},
		})
		deny, ok := st.J{"template": st.Name("DenyAll")}, st.J{"ok": true}
		for range 2 {
			st.WantReplyFields(t, try(st.ID(saved), ok), st.J{"allowed": true, "debug": st.J{"console": "ran\n"}})
		}
		st.WantReplyFields(t, try(st.ID(saved), nil), st.J{"allowed": false})
		st.WantReplyFields(t, try(composedOf("composite_or", deny, policyComponent(saved)), ok), st.J{"allowed": true})
		st.WantReplyFields(t, try(composedOf("composite_and", deny, policyComponent(saved)), ok), st.J{"allowed": false, "debug": st.J{"console": ""}})

		try(st.ID(saved), "text").Want(http.StatusBadRequest, "context.client")
		try(composedOf("composite_or", policyComponent(st.ChosenID)), ok).Want(http.StatusBadRequest, "components[0].policy")

		// Saving this edit would make a cycle, so trying it must not pass.
		edit := composedOf("composite_or", policyComponent(s.Policy(composedOf("composite_or", policyComponent(saved)))))
		edit["id"] = saved
		try(edit, ok).Want(http.StatusBadRequest, "cycle")
	})
}

func TestATransformerCanBeTriedWithoutMakingAToken(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		try := func(transformer st.J) st.Reply {
			return s.Admin.Post(st.Transformers+"/actions/test", st.J{"transformer": transformer, "data": "customer1@example.com"})
		}
		s.Define(st.Secrets, st.J{"name": "suffix", "value": "!"})
		st.WantReplyFields(t, try(st.J{"parameters": `{"keep": 4}`, "function": `function transform(data, params) {
			console.log(typeof data)
			return data.slice(0, params.keep) + getSecret('suffix')
		}`}), st.J{"value": "cust!", "debug": st.J{"console": "string\n"}})
		st.WantReplyFields(t, try(st.Name("PassthroughUnchangedData")), st.J{"value": "customer1@example.com"})

		// Some clients fill in this type whatever they mean.
		st.WantReplyFields(t, try(st.J{"transform_type": "passthrough", "is_system": true, "function": "function transform() { return '*' }"}), st.J{"value": "*"})
		saved := s.Transformer("transform", "return '*'")
		st.WantReplyFields(t, try(st.J{"transform_type": "passthrough", "id": saved}), st.J{"value": "*"})
		st.WantReplyFields(t, try(st.J{"transform_type": "passthrough", "name": "Unsaved"}), st.J{"value": "customer1@example.com"})

		token := try(st.Name("UUID")).Want(http.StatusOK).Text("value")
		st.WantSameJSON(t, "the token's length and value", []any{len(token), s.Admin.Resolve([]string{token})[0]}, []any{36, ""})
		try(st.J{"function": "function transform() { throw new Error('too short') }"}).Want(http.StatusBadRequest, "too short")
		try(nil).Want(http.StatusBadRequest, "transformer")
	})
}
