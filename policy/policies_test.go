package policy_test

import (
	"encoding/json"
	"net/http"
	"slices"
	"sync"
	"testing"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

const (
	accessorBaselineUUID = "a78f1f88-3684-4e59-a01d-c121e259ec96"
	mutatorBaselineUUID  = "804e84f1-7fa4-4bb4-b785-4c89e1ceaba0"
)

func composedOf(policyType string, components ...st.J) st.J {
	return st.J{"policy_type": policyType, "components": components}
}

func policyComponent(id string) st.J { return st.J{"policy": st.ID(id)} }

// namesAllowedBy returns the names that an accessor under a policy shows, sorted.
func namesAllowedBy(s *st.Server, policy string) (names []string) {
	accessor := s.Accessor("ALL", []string{"name"}, st.J{"access_policy": st.ID(policy)})
	defer s.Admin.Delete(st.Accessors + "/" + accessor)
	for _, row := range s.Admin.Read(accessor).Rows() {
		names = append(names, row["name"])
	}
	slices.Sort(names)
	return names
}

func TestPoliciesComposeWithAndAndOr(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		s.AddUsers(st.J{"name": "a"}, st.J{"name": "ab"}, st.J{"name": "b"}, st.J{"name": "c"})
		template := s.Define(st.Templates, st.J{"function": "function policy(context, params) { return context.user.name.includes(params.part) }"})
		has := func(part string) st.J {
			return st.J{"template": st.ID(template), "template_parameters": `{"part": "` + part + `"}`}
		}
		both, either := s.Policy(composedOf("composite_and", has("a"), has("b"))), s.Policy(composedOf("composite_or", has("a"), has("b")))
		nested := s.Policy(composedOf("composite_or", st.J{"policy": st.Name("DenyAll")}, policyComponent(both), has("c")))

		st.WantSameJSON(t, "a and b", namesAllowedBy(s, both), []string{"ab"})
		st.WantSameJSON(t, "a or b", namesAllowedBy(s, either), []string{"a", "ab", "b"})
		st.WantSameJSON(t, "(a and b) or c", namesAllowedBy(s, nested), []string{"ab", "c"})
		s.Edit(st.Policies, both, composedOf("composite_and", policyComponent(either), has("b"))).Want(http.StatusOK)
		st.WantSameJSON(t, "((a or b) and b) or c", namesAllowedBy(s, nested), []string{"ab", "b", "c"})
	})
}

func TestAPolicyCannotContainItself(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		s.Admin.Post(st.Policies, st.SampleRequest(st.Policies, composedOf("composite_or", st.J{"policy": st.Name("Sample")}))).Want(http.StatusBadRequest, "cycle")
		inner := s.Policy()
		outer := s.Policy(composedOf("composite_and", policyComponent(s.Policy(composedOf("composite_or", policyComponent(inner))))))
		for _, component := range []string{inner, outer} {
			s.Edit(st.Policies, inner, composedOf("composite_and", policyComponent(component))).Want(http.StatusBadRequest, "cycle")
		}

		// Nor can it by going back a version.
		s.Edit(st.Policies, outer, st.SampleDefinitions[st.Policies]).Want(http.StatusOK)
		s.Edit(st.Policies, inner, composedOf("composite_and", policyComponent(outer))).Want(http.StatusOK)
		s.Admin.Delete(st.Policies+"/"+outer+"?policy_version=1").Want(http.StatusBadRequest, "cycle")
		st.WantReplyFields(t, s.Admin.Get(st.Policies+"/"+outer), st.J{"version": 1})
	})
}

func TestAPolicyIsBoundedWhenExpanded(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		s.AddUsers(st.J{"name": "Customer 1"})
		allow := st.J{"template": st.Name("AllowAll")}
		refused := func(limit string, components ...st.J) {
			t.Helper()
			s.Admin.Post(st.Policies, st.SampleRequest(st.Policies, composedOf("composite_and", components...))).Want(http.StatusBadRequest, limit)
		}

		innermost := s.Policy()
		deepest := innermost
		for range 31 {
			deepest = s.Policy(composedOf("composite_and", policyComponent(deepest)))
		}
		st.WantSameJSON(t, "at depth 32", namesAllowedBy(s, deepest), []string{"Customer 1"})
		refused("depth of 32", policyComponent(deepest))
		s.Edit(st.Policies, innermost, composedOf("composite_and", policyComponent(st.AllowAllPolicyID))).Want(http.StatusBadRequest, "depth of 32")

		forty := s.Policy(composedOf("composite_and", slices.Repeat([]st.J{allow}, 40)...))
		widest := s.Policy(composedOf("composite_and", slices.Repeat([]st.J{policyComponent(forty)}, 25)...))
		st.WantSameJSON(t, "with 1,000 components", namesAllowedBy(s, widest), []string{"Customer 1"})
		refused("1000 components", policyComponent(widest), allow)
	})
}

func TestDeletingAVersionPutsTheOneBeforeItInForce(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		s.AddUsers(st.J{"name": "a"}, st.J{"name": "b"}, st.J{"name": "c"})
		only := func(name string) st.J {
			return st.J{"function": "function policy(context) { return context.user.name == '" + name + "' }"}
		}
		template := s.Define(st.Templates, only("a"))
		policy := s.Policy(composedOf("composite_and", st.J{"template": st.ID(template)}))
		s.Edit(st.Templates, template, only("b")).Want(http.StatusOK)
		s.Edit(st.Templates, template, only("c")).Want(http.StatusOK)

		version := st.Templates + "/" + template + "?template_version="
		s.Admin.Delete(version + "1").Want(http.StatusNoContent)
		s.Admin.Delete(version + "1").Want(http.StatusNotFound)
		st.WantSameJSON(t, "without the middle version", namesAllowedBy(s, policy), []string{"c"})
		s.Admin.Delete(version + "2").Want(http.StatusNoContent)
		s.Restart(0)
		st.WantSameJSON(t, "without the newest", namesAllowedBy(s, policy), []string{"a"})
		s.Admin.Delete(version+"0").Want(http.StatusConflict, "still used")

		s.Edit(st.Policies, policy, st.SampleDefinitions[st.Policies]).Want(http.StatusOK)
		s.Admin.Delete(version + "0").Want(http.StatusNoContent)
		s.Admin.Delete(st.Policies+"/"+policy+"?policy_version=1").Want(http.StatusConflict, "no template")
		st.WantSameJSON(t, "after a refused step back", namesAllowedBy(s, policy), []string{"a", "b", "c"})
	})
}

func TestEachBaselineBindsItsOwnKindOfCall(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		ids := s.AddUsers(st.J{"name": "a"}, st.J{"name": "b"})
		mutator, token := s.Mutator("ALL", []string{"nickname"}), s.Admin.Tokenize("Customer 1", st.AllowAllPolicyID)
		only := func(name string) st.J {
			return composedOf("composite_and", policyComponent(s.ScriptPolicy("return context.user.name == '"+name+"'")))
		}
		s.Edit(st.Policies, accessorBaselineUUID, only("a")).Want(http.StatusOK)
		s.Edit(st.Policies, mutatorBaselineUUID, only("b")).Want(http.StatusOK)
		s.Restart(0)

		st.WantSameJSON(t, "a read", namesAllowedBy(s, st.AllowAllPolicyID), []string{"a"})
		st.WantSameJSON(t, "a read that its own policy denies", len(namesAllowedBy(s, s.ScriptPolicy("return false"))), 0)
		st.WantReplyFields(t, s.Admin.Write(mutator, st.Row(st.J{"nickname": "x"})), st.J{"user_ids": ids[1:]})
		st.WantSameJSON(t, "a token", s.Admin.Resolve([]string{token}), []string{"Customer 1"})
		for _, baseline := range []string{accessorBaselineUUID, mutatorBaselineUUID} {
			s.Admin.Delete(st.Policies + "/" + baseline + "?policy_version=all").Want(http.StatusConflict)
			s.Admin.Delete(st.Policies + "/" + baseline + "?policy_version=1").Want(http.StatusNoContent)
			s.Admin.Delete(st.Policies + "/" + baseline + "?policy_version=0").Want(http.StatusConflict)
		}
		st.WantSameJSON(t, "a read under the first baseline", namesAllowedBy(s, st.AllowAllPolicyID), []string{"a", "b"})
	})
}

func TestAScriptSeesTheServerTheClientAndTheConsentedValues(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		s.Column("points", "integer", st.J{"is_array": true})
		row := st.Row(st.J{"name": "Customer 1", "points": []int{1, 2}}, "support")
		row["email"] = st.J{"value": "customer1@example.com", "purpose_additions": st.Names("marketing")}
		var id string
		s.Admin.CreateUser(s.Mutator("ALL", []string{"name", "points", "email"}), row).Want(http.StatusOK).Decode(&id)

		// The policy allows only if it sees exactly what the caller expects it to.
		policy := st.J{"access_policy": st.ID(s.ScriptPolicy(`
			const {server, user} = context
			return context.client.expected == JSON.stringify([
				server.ip_address, server.action, server.purpose_names, server.claims.sub, server.claims.tenant,
				user.id, user.name, user.points, user.email,
			])`))}
		agent := s.NewClient(st.J{"claims": st.J{"tenant": "42"}})
		expecting := func(purposes []string, email any) st.J {
			text, _ := json.Marshal([]any{"127.0.0.1", "Execute", purposes, agent.ID, "42", id, "Customer 1", []int{1, 2}, email})
			return st.J{"expected": string(text)}
		}

		accessor := s.Accessor("ALL", []string{"name"}, policy, st.J{"purposes": st.Names("support")})
		read := agent.Post("/userstore/api/accessors", st.J{"accessor_id": accessor, "context": expecting([]string{"support"}, nil)})
		st.WantSameJSON(t, "the rows", read.Rows(), []st.J{{"name": "Customer 1"}})
		st.WantSameJSON(t, "the rows without a context", len(agent.Read(accessor).Rows()), 0)

		write := st.J{"mutator_id": s.Mutator("ALL", []string{"name"}, policy), "context": expecting([]string{}, "customer1@example.com"), "row_data": st.Row(st.J{"name": "x"})}
		st.WantReplyFields(t, agent.Post("/userstore/api/mutators", write), st.J{"user_ids": []string{id}})
	})
}

func TestARunawayScriptFailsItsOwnCallOnly(t *testing.T) {
	t.Parallel()
	s := st.Start(t) // A script that spins would keep a fake clock still.
	s.AddUsers(st.J{"name": "Customer 1"})
	under := func(body string) string {
		return s.Accessor("ALL", []string{"name"}, st.J{"access_policy": st.ID(s.ScriptPolicy(body))})
	}
	healthy := under("return context.user.name == 'Customer 1'")
	for _, body := range []string{
		"for (;;) {}",
		"return policy(context, params) + 1",
		"for (var all = [];;) all.push('x'.repeat(1 << 20) + all.length)",
		"throw new Error(context.user.name)",
		"return Promise.resolve(false)",
	} {
		runaway := under(body)
		var failed st.Reply
		var running sync.WaitGroup
		running.Go(func() { failed = s.Admin.Read(runaway) })
		during := s.Admin.Read(healthy)
		running.Wait()
		failed.Want(http.StatusBadRequest, "template")
		for _, reply := range []st.Reply{during, s.Admin.Read(healthy)} {
			st.WantSameJSON(t, "beside "+body, reply.Rows(), []st.J{{"name": "Customer 1"}})
		}
	}
}
