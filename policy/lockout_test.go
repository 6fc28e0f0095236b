package policy_test

import (
	"net/http"
	"sync/atomic"
	"testing"
	"time"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/internal/sluicetest/gated"
)

const (
	suspensions = "/admin/suspensions"
	got403      = "403"
)

func withLockout(refusals, within, suspend int) st.J {
	return st.J{"lockout": st.J{"after_refusals": refusals, "within_seconds": within, "suspend_seconds": suspend}}
}

func auditedLockouts(s *st.Server, subject *st.Client) (count int) {
	for _, entry := range s.AuditEntries("subject=" + subject.ID) {
		if entry.Action == "lockout" {
			count += entry.Count
		}
	}
	return count
}

// tripwire returns a read that passes a result limit each time.
func tripwire(t *testing.T, s *st.Server, way gated.Way, announced bool, lockout st.J) gated.Call {
	return way.Read(t, s, s.Policy(st.WithThresholds(st.ResultLimit(1, announced)), lockout)).Reaching(2)
}

func TestTheThirdRefusalOverAllResourcesShutsEveryWayToARecord(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		policy := s.Policy(st.WithThresholds(st.ExecutionLimit(1, 60, true), st.ResultLimit(1, true)), withLockout(3, 600, 3600))
		read, write, open := gated.Read(t, s, policy), gated.Write(t, s, policy), everyCallUnder(t, s, s.Policy())
		thief, bystander, walk := s.NewClient(st.J{"scopes": []string{"data", "tokens"}}), s.NewClient(), gated.NewWalk(t, s, s.Policy())
		walk.Client = thief
		walk.Forward(1, 2)

		read.Expect(thief, gated.GotData, gated.Got429)
		write.Reaching(2).Expect(thief, gated.Got400)
		open[0].Expect(thief, gated.GotData)
		write.Expect(thief, gated.Got429, got403)
		for _, call := range open {
			call.Expect(thief, got403)
			call.Expect(bystander, gated.GotData)
		}
		walk.Next(2).Want(http.StatusForbidden, "suspended")
		thief.Post(st.Tokens+"/actions/inspect", st.J{"token": "any"}).Want(http.StatusForbidden, "suspended")
		s.Admin.Get(suspensions).Want(http.StatusOK, thief.ID, `"automatic":true`, `"until":"`+time.Now().Add(time.Hour).UTC().Format("2006-01-02T15:04"))
		st.ExpectEqual(t, "lockouts in the log", auditedLockouts(s, thief), 1)
		s.Admin.Get("/metrics").Want(http.StatusOK, "sluice_lockouts_total{")
	})
}

func TestALockoutEndsInItsTimeOrWhenLiftedAndSurvivesARestart(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		brief, lasting := tripwire(t, s, gated.ByAccessor, true, withLockout(2, 600, 30)), tripwire(t, s, gated.ByQuery, true, withLockout(2, 600, 0))
		reads := readsUnder(t, s, s.Policy())
		thief := s.NewClient(st.J{"name": "Thief"})
		for range 2 { // Each lockout starts the count again.
			brief.Expect(thief, gated.Got400, gated.Got400, got403)
			s.Restart(29 * time.Second)
			expectOfEach(t, reads, thief, got403)
			time.Sleep(time.Second)
			expectOfEach(t, reads, thief, gated.GotData)
			s.Admin.Get(suspensions).Want(http.StatusOK, `"data":[]`)
		}
		for range 2 {
			lasting.Expect(thief, gated.Got400, gated.Got400, got403)
			s.Restart(10 * time.Minute)
			s.Admin.Get(suspensions+"?suspension_name=thief").Want(http.StatusOK, `"until":null`, `"client_name":"Thief"`)
			s.Admin.Delete(suspensions + "/Thief").Want(http.StatusNoContent)
			expectOfEach(t, reads, thief, gated.GotData)
			s.Restart(0)
			expectOfEach(t, reads, thief, gated.GotData)
		}
	})
}

func TestOnlyRefusalsWithinTheWindowAndUnderOnePolicyAddUp(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		for _, way := range gated.Ways {
			one, other := tripwire(t, s, way, true, withLockout(2, 10, 0)), tripwire(t, s, way, true, withLockout(2, 10, 0))
			denying := way.Read(t, s, s.ScriptPolicy("return false", withLockout(1, 10, 0)))
			shadowed := way.Read(t, s, s.Policy(st.J{"shadow_thresholds": st.ResultLimit(1, true)}, withLockout(1, 10, 0))).Reaching(2)
			agent := s.NewClient()
			denying.Expect(agent, gated.GotNothing, gated.GotNothing)
			shadowed.Expect(agent, gated.GotData, gated.GotData)
			one.Expect(agent, gated.Got400)
			other.Expect(agent, gated.Got400)
			time.Sleep(10 * time.Second)
			one.Expect(agent, gated.Got400)
			s.Admin.Post("/admin/usage/reset", st.J{"subject": agent.ID}).Want(http.StatusNoContent)
			one.Expect(agent, gated.Got400, gated.Got400, got403)
		}
	})
}

func TestASilentLockoutLooksLikeACallThatMatchedNothing(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		scopes := st.J{"scopes": []string{"data", "tokens"}}
		thief, honest := s.NewClient(scopes), s.NewClient(scopes)
		tripwire(t, s, gated.ByQuery, false, withLockout(1, 600, 0)).Expect(thief, gated.GotNothing)
		policy := s.Policy(st.WithThresholds(st.ExecutionLimit(9, 60, true)))
		for _, call := range searchesUnder(t, s, policy) {
			st.ExpectIndistinguishable(t, call.String(), call.Send(thief), call.Reaching(0).Send(honest))
		}
		for _, call := range everyCallUnder(t, s, policy) {
			call.Expect(thief, gated.GotNothing)
		}
		st.ExpectEqual(t, "nicknames", len(gated.StoredNicknames(s)), 0)

		token := s.Admin.Tokenize("Customer 1", policy)
		lookUp := func(c *st.Client, value string) st.Reply {
			return c.Post(st.Tokens+"/actions/lookup", st.J{"data": value, "transformer_rid": st.Name("UUID"), "access_policy_rid": st.ID(policy)})
		}
		lookUp(honest, "Customer 1").Want(http.StatusOK, token)
		st.ExpectIndistinguishable(t, "lookup", lookUp(thief, "Customer 1"), lookUp(honest, "nobody"))
		thief.Post(st.Tokens+"/actions/inspect", st.J{"token": token}).Want(http.StatusNotFound)
		thief.Delete(st.Tokens + "?token=" + token).Want(http.StatusNotFound)
		thief.Post(st.Tokens, st.J{"data": "any", "transformer_rid": st.Name("UUID"), "access_policy_rid": st.ID(policy)}).Want(http.StatusForbidden)
		s.Admin.Get(suspensions).Want(http.StatusOK, `"silent":true`)
	})
}

func TestALockoutTakesTheEndUserAndNeverTheBackendOrAnAdminsRoutes(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		issuer := issuerOfSubjects(t, s, "https://id.example.com", "data")
		for _, way := range gated.RESTWays {
			trip, read, backend := tripwire(t, s, way, true, withLockout(1, 600, 0)), way.Read(t, s, s.Policy()), s.NewClient()
			trip.OnBehalfOf(issuer.Token(way.String())).Expect(backend, gated.Got400, got403)
			read.Expect(s.As(issuer.Token(way.String())), got403)
			read.OnBehalfOf(issuer.Token("user-2")).Expect(backend, gated.GotData)
			read.Expect(backend, gated.GotData)

			trip.Expect(s.Admin, gated.Got400, got403)
			read.OnBehalfOf(issuer.Token("user-2")).Expect(s.Admin, got403)
			s.Admin.Get(st.Purposes).Want(http.StatusOK)
			s.Admin.Delete(suspensions + "/" + s.Admin.ID).Want(http.StatusNoContent)
			read.Expect(s.Admin, gated.GotData)
		}
	})
}

func TestTheLockoutInForceIsThePolicysOwnOrElseTheBaselines(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		editBothBaselines(s, withLockout(1, 600, 0))
		for _, way := range gated.Ways {
			tripwire(t, s, way, true, nil).Expect(s.NewClient(), gated.Got400, got403)
			policy := s.Policy(st.WithThresholds(st.ResultLimit(1, true)), withLockout(2, 600, 0))
			own := way.Read(t, s, policy).Reaching(2)
			s.Edit(st.Policies, policy, st.J{"lockout": nil}).Want(http.StatusOK, `"after_refusals":2`)
			own.Expect(s.NewClient(), gated.Got400, gated.Got400, got403)
			s.Edit(st.Policies, policy, st.J{"lockout": st.J{}}).Want(http.StatusOK)
			own.Expect(s.NewClient(), gated.Got400, got403)

			agent := s.NewClient()
			gated.Resolution(t, s, policy).Reaching(2).Expect(agent, gated.GotNothing)
			own.Reaching(1).Expect(agent, gated.GotData) // Tokens have no baseline.
		}
	})
}

func TestRefusalsByEachKindOfBudgetCountAndThoseByOtherGuardsDoNot(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		calls := bulkCallsUnder(t, s, s.Policy(withLockout(2, 600, 0)))
		for _, budget := range []st.J{{"counts": "distinct_records"}, {"counts": "records"}, {"cost": "response.records", "match": `operation in ["Execute", "Resolve"]`}} {
			s.AddGuard("budget", st.CallsPer("user", 1, 3600), budget)
			for _, call := range calls {
				thief := s.NewClient()
				call.Expect(thief, gated.GotData)
				call.Reaching(2).Expect(thief, gated.Got429, gated.Got429, got403)
			}
			s.Admin.Delete("/admin/guards/budget").Want(http.StatusNoContent)
		}
		var agents []*st.Client
		for range calls {
			agents = append(agents, s.NewClient())
		}
		s.AddGuard("calls", st.CallsPer("user", 1, 3600))
		for i, call := range calls {
			call.Expect(agents[i], gated.GotData, gated.Got429, gated.Got429, gated.Got429)
		}
	})
}

func TestRefusalsAtOnceOnTwoNodesImposeOneLockoutOnBoth(t *testing.T) {
	t.Parallel()
	s := st.Start(t, st.OnPostgresAndRedis(t), gated.WithCustomersIn(t, "shop"))
	s.AddUsers(gated.NumberedCustomers(1, 2)...)
	trips, other := readsUnder(t, s, s.Policy(st.WithThresholds(st.ResultLimit(1, true)), withLockout(3, 600, 0))), s.AddNode()
	thief := s.NewClient()
	for _, trip := range trips {
		trip = trip.Reaching(2)
		trip.Expect(thief, gated.Got400)
		trip.Expect(other.As(thief.Token), gated.Got400, gated.Got400)
		trip.Expect(thief, got403)
		s.Admin.Delete(suspensions + "/" + thief.ID).Want(http.StatusNoContent)
	}
	var sent atomic.Int64
	st.StatusesAtOnce(20, func() st.Reply { return trips[int(sent.Add(1))%len(trips)].Reaching(2).Send(thief) })
	expectOfEach(t, trips, other.As(thief.Token), got403)
	st.ExpectEqual(t, "lockouts", auditedLockouts(s, thief), len(trips)+1)
}

func TestALockoutThatCouldNotWorkIsRefused(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	policy := s.Policy()
	for want, lockout := range map[string]st.J{
		"after_refusals: is required":     {"within_seconds": 60},
		"after_refusals: must be from":    {"after_refusals": -1},
		"within_seconds: must be from 1":  {"after_refusals": 3},
		"suspend_seconds: must be from 0": {"after_refusals": 3, "within_seconds": 60, "suspend_seconds": -1},
		`\"after_refusal\"`:               {"after_refusal": 3},
	} {
		s.Edit(st.Policies, policy, st.J{"lockout": lockout}).Want(http.StatusBadRequest, "lockout: ", want)
	}
}
