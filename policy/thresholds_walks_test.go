package policy_test

import (
	"net/http"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sluice-vault/sluice/internal/node"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/internal/sluicetest/gated"
)

func TestACursorSentAgainGivesNoMoreThanTheLimitWhileRecordsComeAndGo(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		w := gated.NewWalk(t, s, s.Policy(st.WithThresholds(st.ExecutionLimit(1, 60, true), st.ResultLimit(8, true))))
		w.Forward(1, 2, 3, 4)
		w.Forward(5)
		for _, n := range []int{53, 52, 51} {
			gated.AddCustomersLater(s, n)
			st.ExpectEqual(t, "page", w.Next(1).Values("name"), gated.NumberedNames(n))
		}

		gated.AddCustomersLater(s, 50)

		w.Next(1).Want(http.StatusBadRequest, resultLimitMessage)
		w.Back(1, 2, 3, 4)
	})
}

func TestAWalkStaysFreeAndBoundedWhateverItsContext(t *testing.T) {
	limits := st.WithThresholds(st.ExecutionLimit(1, 60, true), st.ResultLimit(4, true))
	for name, atFirst := range map[string]st.J{"limited from the start": limits, "limited later": {}} {
		t.Run(name, func(t *testing.T) {
			gated.Run(t, func(t *testing.T, s *st.Server) {
				policy := s.ScriptPolicy(`return context.client.names.includes(context.user.name)`, atFirst)
				w := gated.NewWalk(t, s, policy)
				w.Context = st.J{"names": gated.NumberedNames(1, 2)}
				w.Forward(1)
				s.Edit(st.Policies, policy, limits).Want(http.StatusOK)

				var got []string
				for _, n := range []int{2, 3, 4, 5, 6, 3} {
					w.Context = st.J{"names": gated.NumberedNames(n)}
					got = append(got, gated.Outcome(w.Next(1)))
				}

				st.ExpectEqual(t, "pages", got, []string{gated.GotData, gated.GotData, gated.GotData, "400", "400", gated.GotData})
			})
		})
	}
}

func TestPagesSentAtOnceToTwoNodesShareTheirWalksLimit(t *testing.T) {
	t.Parallel()
	s := st.Start(t, st.OnPostgresAndRedis(t))
	other := s.AddNode()
	s.AddUsers(gated.NumberedCustomers(10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21)...)
	w := gated.NewWalk(t, s, s.ScriptPolicy(`return context.client.names.includes(context.user.name)`, st.WithThresholds(st.ResultLimit(4, true))))
	w.Context = st.J{"names": gated.NumberedNames(10, 11)}
	w.Forward(10)

	var sent atomic.Int64
	statuses := st.StatusesAtOnce(10, func() st.Reply {
		n, mine := int(sent.Add(1)), *w
		mine.Client, mine.Context = []*st.Client{s.Admin, other.Admin}[n%2], st.J{"names": gated.NumberedNames(11 + n)}
		return mine.Next(1)
	})

	st.ExpectEqual(t, "statuses", statuses, map[int]int{http.StatusOK: 3, http.StatusBadRequest: 7})
}

func TestShowingAChangedRecordAgainCostsNothing(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		w := gated.NewWalk(t, s, s.Policy(st.WithThresholds(st.ExecutionLimit(1, 60, true), st.ResultLimit(gated.Customers, true))))
		w.Forward(1, 2, 3)
		w.Forward(4, 5, 6)

		time.Sleep(time.Second)
		gated.Write(t, s, s.Policy()).Reaching(gated.Customers).Expect(s.Admin, gated.GotData)

		w.Back(1, 2, 3)
		w.Forward(4, 5, 6)
	})
}

func TestAWalkThatTheCountersHaveLostGoesOnAsANewExecution(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		s.AddUsers(gated.NumberedCustomers(1, 2, 3, 4)...)
		w := gated.NewWalk(t, s, s.Policy(st.WithThresholds(st.ExecutionLimit(1, 60, true), st.ResultLimit(4, true))))
		w.Forward(1)
		beforeRestart := *w
		s.Restart(time.Second)

		w.Forward(2)
		w.Forward(3)

		beforeRestart.Next(1).Want(http.StatusTooManyRequests)
		var actions []string
		for _, entry := range s.AuditEntries("resource=" + w.Accessor)[1:] {
			actions = append(actions, entry.Action)
		}
		st.ExpectEqual(t, "actions", actions, []string{"execute", "execute", "page", "execute"})
	})
}

func TestAWalkGivesNoMoreThanItsSelectorCanMatch(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		s.AddUsers(st.J{"external_alias": "a"}, st.J{"external_alias": "b"})
		accessor := s.Accessor("{external_alias} = ? OR {external_alias} = ?", []string{"id", "external_alias"}, s.UnderLimits(1, 60, 0))
		const byAlias = "sort_key=external_alias,id&limit=1"
		second := byAlias + "&starting_after=" + s.Admin.ReadPage(accessor, byAlias, "a", "b").Page().Next
		holder := s.Admin.ReadPage(accessor, second, "a", "b").Values("id")[0]

		s.Admin.Delete(st.DirectUsers + "/" + holder).Want(http.StatusNoContent)
		s.AddUsers(st.J{"external_alias": "b"})

		if outcome := gated.Outcome(s.Admin.ReadPage(accessor, second, "a", "b")); outcome == gated.GotData {
			t.Error("one execution gave a third record, where exposure counts two")
		}
	})
}

func TestAskingPastTheEndIsNoExecution(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		for _, read := range gated.Reads(t, s, s.Policy(), gated.RESTWays) {
			agent := s.NewClient()
			for range 3 {
				agent.ReadPage(read.ID, "starting_after=end", "Customer 6").Want(http.StatusOK)
			}
			st.WantAudit(t, s, "subject="+agent.ID, st.AuditEntry{Action: "page", Outcome: "allowed", Count: 3})
		}
		s.Admin.Get("/admin/observed").Want(http.StatusOK, `"calls":0`)
	})
}

func TestPagingUnderAResultLimitNeedsTheCounters(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		gated.NewWalk(t, s, s.Policy(st.WithThresholds(st.ResultLimit(6, false)))).First(1).Want(http.StatusServiceUnavailable, "counters")

		unlimited := gated.NewWalk(t, s, s.Policy())
		unlimited.Forward(1)
		unlimited.Forward(2)
	}, func(config *node.Config) { config.Counters = unreachableCounters{} })
}
