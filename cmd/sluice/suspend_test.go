package main

import (
	"net/http"
	"strings"
	"testing"

	"github.com/sluice-vault/sluice/internal/auth/authtest"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

// trustedIssuer adds an outside issuer whose tokens have the scope data.
func trustedIssuer(t *testing.T, s *st.Server, url string) *authtest.Issuer {
	issuer := authtest.NewOfflineIssuer(t, url)
	s.Admin.Post("/admin/issuers", st.J{"issuer": url, "audience": issuer.Definition().Audiences, "jwks": issuer.JWKS()}).Want(http.StatusCreated)
	return issuer
}

func TestUnsuspendLiftsAllOfOneSubjectsSuspensionsAndNoOthers(t *testing.T) {
	s := serveForCommands(t)
	const url = "https://login.example.com"
	issuer := trustedIssuer(t, s, url)
	agent, namesake := s.As(issuer.Token("agent-7")), s.As(issuer.Token("Agent-7"))
	limits := st.WithThresholds(st.ExecutionLimit(1, 60, true))
	limited := s.Accessor("ALL", []string{"id"}, st.J{"access_policy": st.ID(s.Policy(limits, st.J{"lockout": st.J{"after_refusals": 1, "within_seconds": 60}}))})
	open := s.Accessor("ALL", []string{"id"})
	for _, status := range []int{http.StatusOK, http.StatusTooManyRequests, http.StatusForbidden} {
		agent.Read(limited).Want(status)
	}

	wantOutput(t, launch(t, "suspend", "Agent-7").wantExit(0, "never been seen"), "Suspended Agent-7.\n")
	wantOutput(t, launch(t, "suspend", "agent-7", "--reason", "a test").wantExit(0), "Suspended agent-7.\n")
	wantTexts(t, launch(t, "suspend", "agent-7").wantExit(0).out.String(), "suspended already")
	some := launch(t, "unsuspend", "agent-7", "--issuer", url+"/").wantExit(exitFailed, "still suspended for every issuer")
	wantOutput(t, some, "Lifted the lockout of agent-7 ("+url+").\n")
	agent.Read(open).Want(http.StatusForbidden)

	wantTexts(t, launch(t, "suspend", "agent-7", "--issuer", url, "--json").wantExit(0).out.String(), `"issuer": "`+url+`"`)
	launch(t, "unsuspend", "agent-7").wantExit(0)
	agent.Read(open).Want(http.StatusOK)
	namesake.Read(open).Want(http.StatusForbidden)
	launch(t, "unsuspend", "agent-8").wantExit(exitFailed, "agent-8 is not suspended", "never been seen")
}

func TestAClientIsSuspendedAndAuditedByName(t *testing.T) {
	s := serveForCommands(t)
	billing, accessor := s.NewClient(st.J{"name": "billing"}), s.Accessor("ALL", []string{"id"})
	wantOutput(t, launch(t, "suspend", "billing").wantExit(0), "Suspended the client billing.\n")
	billing.Read(accessor).Want(http.StatusForbidden)
	wantOutput(t, launch(t, "unsuspend", "Billing").wantExit(0), "Lifted the suspension of the client billing.\n")
	billing.Read(accessor).Want(http.StatusOK)
	launch(t, "suspend", "operator").wantExit(exitFailed, "is you")

	table := launch(t, "audit", "list").wantExit(0).out.String()
	if wantTexts(t, table, "billing", "operator"); strings.Contains(table, billing.ID) {
		t.Errorf("a client is shown by its id:\n%s", table)
	}
	launch(t, "audit", "list", "--subject", "biling").wantExit(0, "never been seen", "billing")
	launch(t, "audit", "export", "--subject", "biling").wantExit(0, "never been seen")

	t.Setenv(bearerTokenVariable, s.NewClient(st.J{"scopes": []string{"audit"}}).Token)
	st.ExpectEqual(t, "what an auditor is told", launch(t, "audit", "list", "--subject", "biling").wantExit(0).log.String(), "")
	wantTexts(t, launch(t, "audit", "list").wantExit(0).out.String(), "billing")
}
