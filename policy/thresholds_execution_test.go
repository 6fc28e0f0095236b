package policy_test

import (
	"net/http"
	"slices"
	"sync"
	"testing"
	"time"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/internal/sluicetest/gated"
)

func TestTheWindowSlidesExactly(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		for _, call := range everyCallUnder(t, s, s.Policy(st.WithThresholds(st.ExecutionLimit(3, 10, true)))) {
			refused := call.Announces(gated.Got429)
			call.Expect(s.Admin, gated.GotData)
			time.Sleep(7 * time.Second)
			call.Expect(s.Admin, gated.GotData, gated.GotData, refused)

			time.Sleep(3*time.Second - time.Millisecond)
			call.Expect(s.Admin, refused)
			time.Sleep(time.Millisecond) // The first call leaves the window, and frees one place.
			call.Expect(s.Admin, gated.GotData, refused)

			time.Sleep(7*time.Second - time.Millisecond)
			call.Expect(s.Admin, refused)
			time.Sleep(time.Millisecond)
			call.Expect(s.Admin, gated.GotData, gated.GotData, refused)
		}
	})
}

func TestSimultaneousCallsAreAdmittedUpToTheLimitExactly(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		for _, call := range everyCallUnder(t, s, s.Policy(st.WithThresholds(st.ExecutionLimit(7, 60, true)))) {
			var callers sync.WaitGroup
			replies := make([]st.Reply, 30)
			for i := range replies {
				callers.Go(func() { replies[i] = call.Send(s.Admin) })
			}
			callers.Wait()

			outcomes := map[string]int{}
			for _, reply := range replies {
				outcomes[gated.Outcome(reply)]++
			}
			st.ExpectEqual(t, call.String(), outcomes, map[string]int{gated.GotData: 7, call.Announces(gated.Got429): 23})
		}
	})
}

func TestARefusedCallerIsServedAgainWhenTheWindowMoves(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		for _, call := range everyCallUnder(t, s, s.Policy(st.WithThresholds(st.ExecutionLimit(1, 5, true)))) {
			call.Expect(s.Admin, gated.GotData)
			for range 4 {
				time.Sleep(time.Second)
				call.Expect(s.Admin, call.Announces(gated.Got429))
			}
			time.Sleep(time.Second)
			call.Expect(s.Admin, gated.GotData)
		}
	})
}

func TestAMalformedCallIsNotCounted(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		policy := s.Policy(st.WithThresholds(st.ExecutionLimit(1, 60, false)))
		for _, call := range everyCallUnder(t, s, policy) {
			// The answer is the same once the limit is used up, or it would give the limit away.
			for _, outcome := range []string{gated.GotData, gated.GotNothing} {
				for _, fields := range malformationsOf(call) {
					call.With(fields).Expect(s.Admin, gated.Got400)
				}
				call.Expect(s.Admin, outcome)
			}
		}

		for _, read := range gated.Reads(t, s, policy, gated.RESTWays) {
			for _, query := range []string{"limit=0", "sort_key=picture,id", "starting_after=made-up"} {
				s.Admin.ReadPage(read.ID, query, "Customer 1").Want(http.StatusBadRequest)
			}
			read.Expect(s.Admin, gated.GotData)
		}
	})
}

func TestAnAdmittedCallIsCountedWhateverComesOfIt(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		policy := s.Policy(st.WithThresholds(st.ExecutionLimit(1, 5, true), st.ResultLimit(1, true)))
		calls := everyCallUnder(t, s, policy)
		expectCounted := func(script string, records int, outcome string, exceptKinds ...string) {
			t.Helper()
			s.Edit(st.Policies, policy, st.J{"components": []st.J{{"policy": st.ID(s.ScriptPolicy(script))}}}).Want(http.StatusOK)
			for _, call := range calls {
				if !slices.Contains(exceptKinds, call.Kind) {
					call.Reaching(records).Expect(s.Admin, call.Announces(outcome))
					call.Expect(s.Admin, call.Announces(gated.Got429))
				}
			}
			time.Sleep(5 * time.Second)
		}
		expectCounted(`return false`, 1, gated.GotNothing)
		expectCounted(`throw "failed"`, 1, gated.Got400)
		expectCounted(`return true`, 2, gated.Got400, "creation")
		expectCounted(`return true`, 0, gated.GotNothing, "creation", "resolution")
		expectOfEach(t, calls, s.Admin, gated.GotData)
	})
}

func TestAnAnnouncedLimitSaysWhereTheCallerStands(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		const quota = `ratelimit-policy: "executions";q=2;w=30`
		for _, call := range byREST(executionsUnder(t, s, s.Policy(st.WithThresholds(st.ExecutionLimit(2, 30, true))))) {
			st.ExpectEqual(t, call.String(), call.Send(s.Admin).RateLimitFields(), []string{`ratelimit: "executions";r=1;t=30`, quota})
			time.Sleep(10 * time.Second)
			st.ExpectEqual(t, call.String(), call.Send(s.Admin).RateLimitFields(), []string{`ratelimit: "executions";r=0;t=20`, quota})

			time.Sleep(8900 * time.Millisecond)
			refused := call.Send(s.Admin).Want(http.StatusTooManyRequests)
			st.ExpectEqual(t, call.String(), refused.RateLimitFields(), []string{`ratelimit: "executions";r=0;t=12`, quota, "retry-after: 12"})
			st.ExpectEqual(t, call.String(), refused.Object(), st.J{"error": "access policy rate threshold exceeded", "request_id": refused.Header.Get("X-Request-Id")})

			time.Sleep(12 * time.Second)
			call.Expect(s.Admin, gated.GotData)
		}
	})
}

func TestFailuresAndFreePagesCarryTheAnnouncedLimitToo(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		for _, read := range gated.Reads(t, s, s.Policy(st.WithThresholds(st.ExecutionLimit(2, 30, true), st.ResultLimit(2, true))), gated.RESTWays) {
			next := s.Admin.ReadPage(read.ID, "limit=1", "Customer 2").Page().Next // A query's is the end.
			for what, reply := range map[string]st.Reply{
				"past the result limit": read.Reaching(3).Send(s.Admin).Want(http.StatusBadRequest),
				"malformed":             s.Admin.Read(read.ID).Want(http.StatusBadRequest),
				"a free page":           s.Admin.ReadPage(read.ID, "starting_after="+next, "Customer 2").Want(http.StatusOK),
			} {
				st.ExpectEqual(t, read.String()+", "+what, reply.RateLimitFields(), []string{`ratelimit: "executions";r=0;t=30`, `ratelimit-policy: "executions";q=2;w=30`})
			}
		}
	})
}

func TestASilentExecutionLimitLooksLikeNoMatch(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		policy := s.Policy(st.WithThresholds(st.ExecutionLimit(1, 60, false), st.ResultLimit(5, true)))
		for _, call := range searchesUnder(t, s, policy) {
			noMatch := call.Reaching(0).Send(s.Admin)
			st.ExpectEqual(t, call.String(), noMatch.RateLimitFields(), nil)
			st.ExpectIndistinguishable(t, call.String(), call.Send(s.Admin), noMatch)
			st.ExpectIndistinguishable(t, call.String()+" of too many", call.Reaching(6).Send(s.Admin), noMatch)
		}
		st.ExpectEqual(t, "nicknames", gated.StoredNicknames(s), nil)

		read := gated.Read(t, s, policy)
		for _, query := range []string{"limit=1", "ending_before=end", "sort_key=name,id&sort_order=descending"} {
			time.Sleep(time.Minute)
			noMatch := s.Admin.ReadPage(read.ID, query, "Customer 0")
			st.ExpectIndistinguishable(t, query, s.Admin.ReadPage(read.ID, query, "Customer 3"), noMatch)
		}
	})
}

func TestCreatingAUserIsAnExecutionOfItsMutator(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		write := gated.Write(t, s, s.Policy(st.WithThresholds(st.ExecutionLimit(2, 60, false))))
		row := st.Row(st.J{"nickname": "created"})

		st.ExpectEqual(t, "within the limit", gated.Outcome(s.Admin.CreateUser(write.ID, row)), gated.GotData)
		write.Expect(s.Admin, gated.GotData, gated.GotNothing)
		limited := s.Admin.CreateUser(write.ID, row).Want(http.StatusOK, `"00000000-0000-0000-0000-000000000000"`)

		st.ExpectIndistinguishable(t, "limited and denied", limited, gated.Creation(t, s, s.ScriptPolicy("return false")).Send(s.Admin))
		st.ExpectEqual(t, "nicknames", gated.StoredNicknames(s), []string{"created", "written"})
	})
}
