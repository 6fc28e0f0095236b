package policy_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/sluice-vault/sluice/internal/auth/authtest"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/internal/sluicetest/gated"
)

func issuerOfSubjects(t *testing.T, s *st.Server, name string, scopes ...string) *authtest.Issuer {
	issuer := authtest.NewOfflineIssuer(t, name)
	definition := st.J{"issuer": name, "audience": authtest.Audience, "jwks": issuer.JWKS(), "scopes": append([]string{}, scopes...)}
	s.Admin.Post("/admin/issuers", definition).Want(http.StatusCreated)
	return issuer
}

func TestTheEndUserInTheContextIsCountedInPlaceOfTheBearer(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		issuer := issuerOfSubjects(t, s, "https://id.example.com", "data")
		backend, otherBackend, agent := s.NewClient(), s.NewClient(), s.NewClient()

		for _, call := range byREST(everyCallUnder(t, s, s.Policy(st.WithThresholds(st.ExecutionLimit(1, 60, false))))) {
			call.OnBehalfOf(issuer.Token("user-1")).Expect(backend, gated.GotData, gated.GotNothing)
			call.OnBehalfOf(issuer.Token("user-1")).Expect(otherBackend, gated.GotNothing)
			call.Expect(s.As(issuer.Token("user-1")), gated.GotNothing)
			call.OnBehalfOf(issuer.Token("user-2")).Expect(backend, gated.GotData)

			call.OnBehalfOf(agent.Token).Expect(backend, gated.GotData)
			call.Expect(agent, gated.GotNothing)
			call.Expect(backend, gated.GotData, gated.GotNothing)
		}
	})
}

func TestAPolicySeesTheEndUsersClaimsAndNeverTheirToken(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		jwt := issuerOfSubjects(t, s, "https://id.example.com").Sign(authtest.Claims{"sub": "user-1", "role": "support"})
		backend := s.NewClient(st.J{"claims": st.J{"tier": "backend"}})
		policy := s.ScriptPolicy(`const claims = context.server.claims;
			return claims.sub === "user-1" && claims.role === "support" && !claims.tier && Object.keys(context.client).join() === "ticket";`)

		for _, call := range byREST(everyCallUnder(t, s, policy)) {
			call.With(st.J{"context": st.J{"jwt": jwt, "ticket": 7}}).Expect(backend, gated.GotData)
			call.With(st.J{"context": st.J{"ticket": 7}}).Expect(backend, gated.GotNothing)
		}
		if signature := jwt[strings.LastIndex(jwt, "."):]; strings.Contains(s.Log(), signature) {
			t.Error("the log holds the end user's token")
		}
	})
}

func TestTheBearerNeedsTheScopeWhoeverItActsFor(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		unscoped := s.NewClient(st.J{"scopes": []string{"audit"}})
		for _, call := range byREST(everyCallUnder(t, s, s.Policy())) {
			call.OnBehalfOf(s.Admin.Token).Send(unscoped).Want(http.StatusForbidden, "data")
		}
	})
}

func TestAnInvalidEndUserTokenNeverFallsBackToTheBearer(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		issuer := issuerOfSubjects(t, s, "https://id.example.com")
		invalid := []any{
			"not-a-token", "", nil, 7, []string{issuer.Token("user-1")},
			issuer.Sign(authtest.Claims{"exp": time.Now().Add(-time.Hour).Unix()}),
			issuer.Sign(authtest.Claims{"aud": "another-service"}),
			authtest.NewOfflineIssuer(t, issuer.URL).Token("user-1"),
			authtest.NewOfflineIssuer(t, "https://untrusted.example.com").Token("user-1"),
		}
		for _, call := range byREST(everyCallUnder(t, s, s.Policy(st.WithThresholds(st.ExecutionLimit(1, 60, false))))) {
			for _, jwt := range invalid {
				call.OnBehalfOf(jwt).Send(s.Admin).Want(http.StatusUnauthorized, "context.jwt")
			}
			call.Expect(s.Admin, gated.GotData)
		}
	})
}

func TestATokenWithoutExpOrSubIsRefusedByThatName(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		issuer, reads := issuerOfSubjects(t, s, "https://id.example.com", "data"), readsUnder(t, s, s.Policy())
		for claim, values := range map[string][]any{"exp": {nil}, "sub": {nil, "", 7, []string{"user-1"}}} {
			for _, value := range values {
				jwt := issuer.Sign(authtest.Claims{claim: value})
				for _, read := range reads {
					read.Send(s.As(jwt)).Want(http.StatusUnauthorized, claim)
					if !read.Way.Tool {
						read.OnBehalfOf(jwt).Send(s.Admin).Want(http.StatusUnauthorized, claim)
					}
				}
			}
		}
	})
}

func TestEachResourceHasItsOwnCounter(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		limit := st.WithThresholds(st.ExecutionLimit(1, 60, false))
		policy := s.Policy(limit)
		calls := append(everyCallUnder(t, s, policy), executionsUnder(t, s, policy)...)
		for _, call := range append(calls, gated.Resolution(t, s, s.Policy(limit))) {
			call.Expect(s.Admin, gated.GotData, gated.GotNothing)
		}
		// Tokens are counted by their policy, and an accessor or query is the same one by name.
		gated.Resolution(t, s, policy).Expect(s.Admin, gated.GotNothing)
		for _, read := range calls[:len(gated.RESTWays)] {
			name := s.Admin.Get(read.Route + "/" + read.ID).Text("name")
			read.With(st.J{"accessor_id": nil, "accessor_name": strings.ToUpper(name)}).Expect(s.Admin, gated.GotNothing)
		}
	})
}

func TestNoTwoSubjectsShareACounter(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		short, long := issuerOfSubjects(t, s, "urn:example", "data"), issuerOfSubjects(t, s, "urn:example:a", "data")
		reads := readsUnder(t, s, s.Policy(st.WithThresholds(st.ExecutionLimit(1, 60, true))))
		for _, jwt := range []string{
			short.Token("b"), long.Token("b"), short.Token("a:b"), short.Token(":ab"),
			short.Token("B"), short.Token("b "), short.Token("b\x00"), short.Token("b:" + reads[0].ID),
			short.Token(strings.Repeat("b", 250) + "1"), short.Token(strings.Repeat("b", 250) + "2"),
			s.Admin.Token, short.Token(s.Admin.ID),
		} {
			for _, read := range reads {
				read.Expect(s.As(jwt), gated.GotData, gated.Got429)
			}
		}
	})
}
