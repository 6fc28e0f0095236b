package policy_test

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/internal/sluicetest/gated"
)

const (
	baselineForReads  = "a78f1f88-3684-4e59-a01d-c121e259ec96"
	baselineForWrites = "804e84f1-7fa4-4bb4-b785-4c89e1ceaba0"
)

func editBothBaselines(s *st.Server, fields st.J) {
	s.Edit(st.Policies, baselineForReads, fields).Want(http.StatusOK)
	s.Edit(st.Policies, baselineForWrites, fields).Want(http.StatusOK)
}

func TestALimitOfZeroIsOff(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		for _, call := range everyCallUnder(t, s, s.Policy(st.WithThresholds(st.ExecutionLimit(0, 5, true), st.ResultLimit(0, true)))) {
			call.Reaching(3).Expect(s.Admin, gated.GotData, gated.GotData)
			st.ExpectEqual(t, call.String(), call.Send(s.Admin).RateLimitFields(), nil)
		}
	})
}

func TestThresholdsOutOfRangeAreRefusedWhenSaved(t *testing.T) {
	gated.Run(t, func(_ *testing.T, s *st.Server) {
		policy := s.Policy(st.WithThresholds(st.ExecutionLimit(1, 5, true)))
		s.Edit(st.Policies, policy, st.WithThresholds(st.ExecutionLimit(1, 60, true))).Want(http.StatusOK)

		const badWindow = "max_execution_duration_seconds must be from 5 to 60"
		for _, c := range []struct {
			limit st.J
			cause string
		}{
			{st.ExecutionLimit(-1, 30, true), "max_executions"},
			{st.ResultLimit(-1, true), "max_results_per_execution"},
			{st.ExecutionLimit(0, -1, true), "max_execution_duration_seconds"},
			{st.ExecutionLimit(1, 4, true), badWindow},
			{st.ExecutionLimit(1, 61, true), badWindow},
			{st.J{"max_executions": 1}, badWindow},
			{st.J{"max_execution": 1}, "max_execution"},
		} {
			created := st.J{"name": "refused", "policy_type": "composite_and", "components": []st.J{{"template": st.Name("AllowAll")}}, "thresholds": c.limit}
			s.Admin.Post(st.Policies, st.Wrap(st.Policies, created)).Want(http.StatusBadRequest, c.cause)
			s.Edit(st.Policies, policy, st.WithThresholds(c.limit)).Want(http.StatusBadRequest, c.cause)
		}
	})
}

func TestOnlyTheTopLevelPolicysThresholdsCount(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		strict := st.WithThresholds(st.ExecutionLimit(1, 60, true), st.ResultLimit(1, true))
		around := func(policy string) st.J { return st.J{"components": []st.J{{"policy": st.ID(policy)}}} }
		inner := s.Policy(strict)
		middle := s.Policy(strict, around(inner))

		for _, call := range everyCallUnder(t, s, s.Policy(around(middle))) {
			call.Reaching(3).Expect(s.Admin, gated.GotData, gated.GotData)
		}
		for _, call := range everyCallUnder(t, s, s.Policy(around(middle), st.WithThresholds(st.ExecutionLimit(2, 60, false)))) {
			call.Reaching(3).Expect(s.Admin, gated.GotData, gated.GotData, gated.GotNothing)
		}

		s.Column("plan", "string", st.UnderPolicy(inner))
		s.AddUsers(st.J{"plan": "free"}, st.J{"plan": "free"})
		plans := s.Accessor("ALL", []string{"plan"})
		for range 2 {
			st.ExpectEqual(t, "under a column's policy", s.Admin.Read(plans).Values("plan"), []string{"free", "free"})
		}
	})
}

func TestEachBaselinesThresholdsApplyToPoliciesThatSetNoLimit(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		s.Edit(st.Policies, baselineForReads, st.WithThresholds(st.ExecutionLimit(2, 60, true), st.ResultLimit(1, true))).Want(http.StatusOK)
		s.Edit(st.Policies, baselineForWrites, st.WithThresholds(st.ExecutionLimit(3, 60, false), st.ResultLimit(2, false))).Want(http.StatusOK)
		// The flags and the window are not limits, and give way to the baseline's.
		policy := s.Policy(st.WithThresholds(st.ExecutionLimit(0, 5, true), st.ResultLimit(0, true)))

		for _, read := range readsUnder(t, s, policy) {
			read.Reaching(2).Expect(s.Admin, gated.Got400)
			read.Expect(s.Admin, gated.GotData, gated.Got429)
		}
		write := gated.Write(t, s, policy)
		write.Reaching(3).Expect(s.Admin, gated.GotNothing)
		write.Reaching(2).Expect(s.Admin, gated.GotData, gated.GotData, gated.GotNothing)
		gated.Creation(t, s, policy).Expect(s.Admin, gated.GotData, gated.GotData, gated.GotData, gated.GotNothing)
		gated.Read(t, s, policy).Expect(s.Admin, gated.GotData, gated.GotData, gated.Got429)
	})
}

func TestAPolicyWithOneLimitTakesNoneFromTheBaseline(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		editBothBaselines(s, st.WithThresholds(st.ExecutionLimit(1, 60, true), st.ResultLimit(1, true)))

		for _, call := range executionsUnder(t, s, s.Policy(st.WithThresholds(st.ResultLimit(2, false)))) {
			call.Reaching(2).Expect(s.Admin, gated.GotData, gated.GotData, gated.GotData)
		}
		for _, call := range executionsUnder(t, s, s.Policy(st.WithThresholds(st.ExecutionLimit(2, 60, false)))) {
			call.Reaching(gated.Customers).Expect(s.Admin, gated.GotData, gated.GotData, gated.GotNothing)
		}
	})
}

func TestTheBaselinesLogicBindsEverythingButTokens(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		editBothBaselines(s, st.WithThresholds(st.ExecutionLimit(1, 60, true), st.ResultLimit(1, true)))
		editBothBaselines(s, st.J{"components": []st.J{{"template": st.Name("DenyAll")}}})

		for _, policy := range []string{s.Policy(), s.Policy(st.WithThresholds(st.ResultLimit(5, true)))} {
			for _, call := range executionsUnder(t, s, policy) {
				call.Expect(s.Admin, gated.GotNothing)
			}
			gated.Resolution(t, s, policy).Reaching(3).Expect(s.Admin, gated.GotData, gated.GotData)
		}
	})
}

func TestEditedThresholdsJudgeTheCallsAlreadyCounted(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		policy := s.Policy(st.WithThresholds(st.ExecutionLimit(5, 5, false)))
		calls := everyCallUnder(t, s, policy)
		expectAfterEdit := func(limit st.J, outcomes ...string) {
			t.Helper()
			s.Edit(st.Policies, policy, st.WithThresholds(limit)).Want(http.StatusOK)
			for _, call := range calls {
				call.Expect(s.Admin, outcomes...)
			}
		}

		expectAfterEdit(st.ExecutionLimit(5, 5, false), gated.GotData, gated.GotData)
		expectAfterEdit(st.ExecutionLimit(2, 5, false), gated.GotNothing)
		expectAfterEdit(st.ExecutionLimit(3, 5, false), gated.GotData, gated.GotNothing)
		time.Sleep(59 * time.Second)
		expectAfterEdit(st.ExecutionLimit(4, 60, false), gated.GotData, gated.GotNothing)
		expectAfterEdit(st.ExecutionLimit(2, 5, false), gated.GotData, gated.GotNothing)
		expectAfterEdit(st.ExecutionLimit(0, 0, false), gated.GotData)
	})
}

func TestEditingAnAccessorQueryOrMutatorResetsNoCounter(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		limit := st.WithThresholds(st.ExecutionLimit(1, 60, true))
		policy := s.Policy(limit)
		for i, call := range searchesUnder(t, s, policy) {
			call.Expect(s.Admin, gated.GotData)
			for _, fields := range []st.J{{"description": "Edited"}, {"name": fmt.Sprint("renamed_", i)}, st.UnderPolicy(s.Policy(limit))} {
				call = call.Edited(s, fields)
				call.Expect(s.Admin, gated.Got429)
			}
		}
	})
}

func TestAnUpdateWithoutThresholdsKeepsThem(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		policy := s.Policy(st.WithThresholds(st.ExecutionLimit(1, 60, true)))
		definition := s.Admin.Get(st.Policies + "/" + policy).Object()
		thresholds := definition["thresholds"]
		delete(definition, "thresholds")
		definition["description"] = "Edited"

		updated := s.Admin.Put(st.Policies+"/"+policy, st.Wrap(st.Policies, definition)).Want(http.StatusOK, "Edited")

		st.ExpectEqual(t, "thresholds", updated.Object()["thresholds"], thresholds)
		gated.Read(t, s, policy).Expect(s.Admin, gated.GotData, gated.Got429)
	})
}
