package guard_test

import (
	"net/http"
	"testing"
	"time"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/internal/sluicetest/gated"
)

func addRecordBudget(s *st.Server, records int) {
	s.AddGuard("budget", st.CallsPer("user", records, 86_400), st.J{"match": `operation in ["Execute", "Resolve"]`, "cost": "response.records"})
}

func TestRecordBudgetSpansAccessorsPagesAndTokens(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		open, agent := s.Policy(), s.NewClient()
		read, resolve, all := gated.Read(t, s, open), gated.Resolution(t, s, open), s.Accessor("ALL", []string{"name"})
		addRecordBudget(s, 10)

		read.Reaching(3).Expect(agent, gated.GotData)
		next := agent.ReadPage(all, "limit=2").Page().Next
		agent.ReadPage(all, "limit=2&starting_after="+next).Want(http.StatusOK)
		resolve.Reaching(2).Expect(agent, gated.GotData)

		withheld := read.Reaching(2).Send(agent).Want(http.StatusTooManyRequests, `"guard":"budget"`, `"requests_in_window":9`)
		st.ExpectEqual(t, "records in a withheld reply", withheld.Object()["data"], nil)
		resolve.Reaching(2).Expect(agent, gated.Got429)
		read.Expect(agent, gated.GotData, gated.Got429)
		read.Reaching(6).Expect(s.NewClient(), gated.GotData)
	})
}

func TestRecordBudgetWithholdsBeforeAnythingIsWrittenOrMinted(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		agent, write := s.NewClient(), gated.Write(t, s, s.Policy())
		minting := s.Accessor("ALL", nil, st.J{"columns": []st.J{
			{"column": st.Name("name"), "transformer": st.Name("UUID"), "token_access_policy": st.Name("AllowAll")},
		}})
		minted := func() []string {
			var found struct{ Tokens []string }
			s.Admin.Post("/tokenizer/tokens/actions/lookup", st.J{"data": "Customer 1", "transformer_rid": st.Name("UUID"), "access_policy_rid": st.Name("AllowAll")}).
				Want(http.StatusOK).Decode(&found)
			return found.Tokens
		}
		addRecordBudget(s, 2)
		write.Reaching(3).Expect(agent, gated.Got429)
		agent.Read(minting).Want(http.StatusTooManyRequests)

		s.EditGuard("budget", st.CallsPer("user", 100, 86_400))
		st.ExpectEqual(t, "nicknames", len(gated.StoredNicknames(s)), 0)
		st.ExpectEqual(t, "tokens", len(minted()), 0)
		agent.Read(minting).Want(http.StatusOK)
		st.ExpectEqual(t, "tokens once it is allowed", len(minted()), 1)
	})
}

func TestRecordBudgetHoldsUnderParallelCalls(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		agent, read := s.NewClient(), gated.Read(t, s, s.Policy()).Reaching(3)
		addRecordBudget(s, 50)
		served := st.StatusesAtOnce(30, func() st.Reply { return read.Send(agent) })[http.StatusOK]
		// Reservations in flight may refuse a call that would have fitted, but they are given back.
		for served < 30 && read.Send(agent).Status == http.StatusOK {
			served++
		}
		st.ExpectEqual(t, "replies of three records", served, 16)
	})
}

func TestRecordBudgetSurvivesARestart(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		agent, read := s.NewClient(), gated.Read(t, s, s.Policy())
		addRecordBudget(s, 5)
		read.Reaching(4).Expect(agent, gated.GotData)
		s.Restart(23 * time.Hour)
		read.Expect(agent, gated.GotData, gated.Got429)
		s.Restart(2 * time.Hour)
		read.Reaching(4).Expect(agent, gated.GotData, gated.Got429)
	})
}

func TestRecordBudgetKeepsAPolicysSilence(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		silent, open := gated.Read(t, s, s.Policy(st.WithThresholds(st.ExecutionLimit(1, 60, false)))), gated.Read(t, s, s.Policy())
		agent := s.NewClient()
		addRecordBudget(s, 10)
		noMatch := silent.Reaching(0).Send(agent)
		st.ExpectIndistinguishable(t, "a limited call", silent.Send(agent), noMatch)
		st.ExpectEqual(t, "headers under a silent policy", noMatch.RateLimitFields(), nil)
		st.ExpectEqual(t, "quota under another", open.Send(agent).Header.Get("RateLimit-Policy"), `"budget";q=10;w=86400`)
	})
}

func TestOwnGuardsCountFailedAuthenticationByAddressAlone(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		s.AddGuard("address", st.CallsPer("ip", 2, 60))
		s.AddGuard("everyone", st.CallsPer("global", 1, 60))
		st.ExpectGets(t, s.Bearing(s.As("not-a-token"), "X-Forwarded-For", "192.0.2.1"), st.Columns, 401, 401, 429)
		st.ExpectGets(t, s.Admin, st.Columns, 200, 429)
	}, st.BehindLoopbackProxy)
}

func TestFailedSignInsAreLimitedAndCanBeEdited(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		made := s.Admin.Post("/admin/clients", st.J{"name": "job"}).Want(http.StatusCreated)
		signIn := func(secret string) st.Reply {
			return s.As("").Post("/oidc/token", "grant_type=client_credentials&client_id="+made.Text("client_id")+"&client_secret="+secret)
		}
		for range 40 {
			signIn(made.Text("client_secret")).Want(http.StatusOK)
		}
		st.ExpectEqual(t, "guesses", st.StatusesAtOnce(40, func() st.Reply { return signIn("guess") }), map[int]int{401: 30, 429: 10})
		signIn(made.Text("client_secret")).Want(http.StatusTooManyRequests, "FailedSignIns")
		s.EditGuard("FailedSignIns", st.CallsPer("ip", 31, 60))
		signIn(made.Text("client_secret")).Want(http.StatusOK)
	})
}

func TestOwnGuardsCanAlwaysBeUndone(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		agent := s.NewClient()
		s.AddGuard("mistake", st.CallsPer("ip", 1, 3600))
		st.ExpectGets(t, s.Admin, st.Columns, 200, 429)
		st.ExpectGets(t, s.As(""), "/healthz", 200)
		st.ExpectGets(t, s.As(""), "/readyz", 200)
		st.ExpectGets(t, agent, "/admin/guards", 429)
		st.ExpectGets(t, s.Admin, "/admin/guards", 200)

		for _, ignore := range []bool{true, false} {
			s.Config.IgnoreOwnGuards = ignore
			s.Restart(0)
			st.ExpectEqual(t, "served", s.Admin.Get(st.Columns).Status == http.StatusOK, ignore)
		}
		s.Admin.Delete("/admin/guards/mistake").Want(http.StatusNoContent)
		st.ExpectGets(t, s.Admin, st.Columns, 200)
	})
}
