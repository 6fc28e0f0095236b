package policy_test

// A tool's pages have one size and one order, and go only forward, so they need more customers than a Walk's.

import (
	"net/http"
	"testing"
	"time"

	"github.com/sluice-vault/sluice/internal/node"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/internal/sluicetest/gated"
)

const (
	toolPageRows = 50
	// crowd fills two pages and starts a third.
	crowd = 2*toolPageRows + 1
)

// toolOverACrowd returns a call that matches so many customers.
func toolOverACrowd(t *testing.T, s *st.Server, policy string) gated.Call {
	s.CopyUser(s.AddUsers(gated.NumberedCustomers(1)...)[0], crowd-2)
	return gated.ByAccessorTool.Read(t, s, policy)
}

// pageAfter returns the call for the page that follows a full one.
func pageAfter(t *testing.T, call gated.Call, reply st.Reply) gated.Call {
	t.Helper()
	st.ExpectEqual(t, "rows", len(reply.Rows()), toolPageRows)
	return call.With(st.J{"cursor": reply.Page().Next})
}

func TestAToolsWalkIsOneExecutionForAWhile(t *testing.T) {
	const free = 10 * time.Second
	gated.Run(t, func(t *testing.T, s *st.Server) {
		first := toolOverACrowd(t, s, s.Policy(st.WithThresholds(st.ExecutionLimit(1, 60, true), st.ResultLimit(crowd, true))))
		first.Reaching(2).Send(s.NewClient()).Want(http.StatusBadRequest, resultLimitMessage)

		second := pageAfter(t, first, first.Send(s.Admin))
		third := pageAfter(t, first, second.Send(s.Admin))
		last := third.Send(s.Admin)
		st.ExpectEqual(t, "rows of the last page", len(last.Rows()), 1)
		st.ExpectEqual(t, "a page after the last", last.Page().HasNext, false)
		second.Expect(s.Admin, gated.GotData)
		first.Expect(s.Admin, gated.Got429)

		time.Sleep(free + time.Second)
		second.Expect(s.Admin, gated.Got429)
	}, func(config *node.Config) { config.FreeWalk = free })
}

func TestAToolsWalkObeysTheResultLimitNowInForce(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		policy := s.Policy()
		first := toolOverACrowd(t, s, policy)
		second := pageAfter(t, first, first.Send(s.Admin))

		s.Edit(st.Policies, policy, st.WithThresholds(st.ResultLimit(crowd-1, true))).Want(http.StatusOK)
		third := pageAfter(t, first, second.Send(s.Admin))
		third.Send(s.Admin).Want(http.StatusBadRequest, resultLimitMessage)

		s.Edit(st.Policies, policy, st.WithThresholds(st.ResultLimit(crowd-1, false))).Want(http.StatusOK)
		st.ExpectIndistinguishable(t, "silent", third.Send(s.Admin), first.Reaching(0).Send(s.Admin))
	})
}

func TestAToolsCursorIsBoundToItsSubjectToolAndArgumentsAndEndsWithALockout(t *testing.T) {
	gated.RunOnSQLite(t, func(t *testing.T, s *st.Server) {
		first, agent := toolOverACrowd(t, s, s.Policy()), s.NewClient()
		reply := first.Send(agent)
		second := pageAfter(t, first, reply)
		for _, moved := range []st.Reply{
			second.Send(s.NewClient()),
			second.Reaching(2).Send(agent),
			pageAfter(t, gated.ByAccessorTool.Read(t, s, s.Policy()), reply).Send(agent),
			first.With(st.J{"cursor": reply.Page().Next + "A"}).Send(agent),
		} {
			moved.Want(http.StatusBadRequest, "argument cursor")
		}
		second.Expect(agent, gated.GotData)

		tripwire(t, s, gated.ByQuery, true, withLockout(1, 600, 0)).Expect(agent, gated.Got400)
		second.Expect(agent, got403)
	})
}
