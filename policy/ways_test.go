package policy_test

// These are the rules that show only when the ways to read are mixed, or only on a source.

import (
	"net/http"
	"slices"
	"testing"
	"time"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/internal/sluicetest/gated"
)

func TestRESTAndToolCallsShareOneCounter(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		for _, read := range gated.Reads(t, s, s.Policy(st.WithThresholds(st.ExecutionLimit(3, 5, true))), gated.RESTWays) {
			read.Expect(s.Admin, gated.GotData)
			time.Sleep(2 * time.Second)
			read.AsTool().Expect(s.Admin, gated.GotData, gated.GotData)
			read.Expect(s.Admin, gated.Got429)
			read.AsTool().Send(s.Admin).Want(http.StatusTooManyRequests, `"isError":true`, "rate threshold exceeded", "Wait 3 seconds")

			time.Sleep(3 * time.Second) // The call by REST leaves the window, and the tool takes its place.
			read.AsTool().Expect(s.Admin, gated.GotData, gated.Got429)
			read.Expect(s.Admin, gated.Got429)
		}
	})
}

func TestALockoutThroughOneWayClosesAll(t *testing.T) {
	gated.RunOnSQLite(t, func(t *testing.T, s *st.Server) {
		open := everyCallUnder(t, s, s.Policy())
		for _, way := range gated.Ways {
			thief, silenced := s.NewClient(), s.NewClient()
			tripwire(t, s, way, true, withLockout(1, 600, 0)).Expect(thief, gated.Got400)
			tripwire(t, s, way, false, withLockout(1, 600, 0)).Expect(silenced, gated.GotNothing)

			expectOfEach(t, open, thief, got403)
			expectOfEach(t, open, silenced, gated.GotNothing)
		}
		expectOfEach(t, open, s.NewClient(), gated.GotData)
	})
}

func TestRefusalsInDifferentWaysAddUpToOneLockout(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		reads, thief := readsUnder(t, s, s.Policy(st.WithThresholds(st.ResultLimit(1, true)), withLockout(len(gated.Ways), 600, 0))), s.NewClient()
		for _, read := range reads {
			read.Expect(thief, gated.GotData)
			read.Reaching(2).Expect(thief, gated.Got400)
		}
		expectOfEach(t, reads, thief, got403)
	})
}

func TestADistinctBudgetKnowsARowByItsSourceAndKey(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		policy, agent := s.Policy(), s.NewClient()
		reads, ofOutlet := readsUnder(t, s, policy), gated.Reads(t, s, policy, gated.QueryWays, st.J{"source": "outlet"})
		expectUsed := func(records string) {
			t.Helper()
			s.Admin.Get("/admin/usage?resource=people&subject="+agent.ID).Want(http.StatusOK, `"used":`+records+`,`)
		}
		addDistinctBudget(s, 5, 3600)

		for _, read := range append(reads, gated.ByQuery.Read(t, s, policy)) {
			read.Reaching(2).Expect(agent, gated.GotData)
		}
		expectUsed("4") // Two of the store, and two of the shop.
		for _, read := range ofOutlet {
			read.Reaching(2).Expect(agent, gated.Got429)
			read.Expect(agent, gated.GotData)
		}
		expectUsed("5")

		s.Restart(0)
		for _, read := range reads {
			read.Reaching(3).Expect(agent, gated.Got429)
			read.Reaching(2).Expect(agent, gated.GotData)
		}
	}, gated.WithCustomersIn(t, "outlet"))
}

func TestManyRowsOfOneKeyAreManyResultsAndOneDistinctRecord(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		gated.ChangeShop(t, s, `UPDATE customers SET id = 1 WHERE id <= 4`)
		limited, open := gated.Reads(t, s, s.Policy(st.WithThresholds(st.ResultLimit(3, true))), gated.QueryWays), gated.Reads(t, s, s.Policy(), gated.QueryWays)
		addDistinctBudget(s, 1, 3600)
		s.AddGuard("rows", st.CallsPer("user", 6, 3600), st.J{"counts": "records"})

		for i := range gated.QueryWays {
			agent := s.NewClient()
			limited[i].Reaching(4).Send(agent).Want(http.StatusBadRequest, resultLimitMessage)
			open[i].Reaching(5).Send(agent).Want(http.StatusTooManyRequests, "people")
			st.ExpectEqual(t, "rows", len(limited[i].Reaching(3).Send(agent).Rows()), 3)
			open[i].Reaching(4).Send(agent).Want(http.StatusTooManyRequests, "rows")
			open[i].Reaching(3).Expect(agent, gated.GotData)
		}
	})
}

func TestACallThatIsTurnedAwayReachesNoSource(t *testing.T) {
	gated.RunOnSQLite(t, func(t *testing.T, s *st.Server) {
		for _, way := range gated.QueryWays {
			announced := way.Read(t, s, s.Policy(st.WithThresholds(st.ExecutionLimit(1, 60, true))))
			silent := way.Read(t, s, s.Policy(st.WithThresholds(st.ExecutionLimit(1, 60, false))))
			open, denying := way.Read(t, s, s.Policy()), way.Read(t, s, s.ScriptPolicy("return false"))
			agent, lockedOut, silenced := s.NewClient(), s.NewClient(), s.NewClient()
			expectOfEach(t, []gated.Call{announced, silent}, agent, gated.GotData)
			tripwire(t, s, way, true, withLockout(1, 600, 0)).Expect(lockedOut, gated.Got400)
			tripwire(t, s, way, false, withLockout(1, 600, 0)).Expect(silenced, gated.GotNothing)

			gated.ChangeShop(t, s, `ALTER TABLE customers RENAME TO gone`)
			open.Expect(agent, "503") // So does any call that gets as far.

			announced.Expect(agent, gated.Got429)
			silent.Expect(agent, gated.GotNothing)
			denying.Expect(agent, gated.GotNothing)
			open.Expect(lockedOut, got403)
			open.Expect(silenced, gated.GotNothing)
			for _, fields := range malformationsOf(open) {
				open.With(fields).Expect(agent, gated.Got400)
			}
			s.AddGuard("calls", st.CallsPer("user", 1, 60), st.J{"match": `operation == "Execute"`})
			open.Expect(agent, "503", gated.Got429)

			s.Admin.Delete("/admin/guards/calls").Want(http.StatusNoContent)
			gated.ChangeShop(t, s, `ALTER TABLE gone RENAME TO customers`)
		}
	})
}

// A query first reads one row more than its limit, so the rows that a policy drops can hide those that count.
func TestAResultLimitIsExactWhicheverRowsAPolicyDrops(t *testing.T) {
	gated.RunOnSQLite(t, func(t *testing.T, s *st.Server) {
		const limit = 2
		reads := gated.Reads(t, s, s.ScriptPolicy(`return context.server.claims.sees.includes(context.user.name)`,
			st.WithThresholds(st.ResultLimit(limit, true))), gated.Ways)
		for _, sees := range [][]int{{6}, {1, 2}, {1, 6}, {3, 4}, {5, 6}, {1, 2, 3}, {1, 2, 6}, {4, 5, 6}} {
			agent := s.NewClient(st.J{"claims": st.J{"sees": gated.NumberedNames(sees...)}})
			for _, read := range reads {
				if reply := read.Reaching(gated.Customers).Send(agent); len(sees) > limit {
					reply.Want(http.StatusBadRequest, resultLimitMessage)
				} else {
					st.ExpectEqual(t, read.String(), slices.Sorted(slices.Values(reply.Values("name"))), gated.NumberedNames(sees...))
				}
			}
		}
	})
}
