package main

import (
	"encoding/csv"
	"strings"
	"testing"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

func TestCSVKeepsTextAsText(t *testing.T) {
	s := serveForCommands(t)
	s.Column("points", "integer")
	for i, name := range []string{"007", "a,\"b\"\nc", "=1+1", "+15555550100", "-2+3", "@Zoë"} {
		s.AddUsers(st.J{"name": name, "points": i - 1})
	}
	s.AddUsers(st.J{"points": 9})
	s.Accessor("ALL", []string{"name", "points"}, st.J{"name": "All"})
	rows, err := csv.NewReader(strings.NewReader(launch(t, "read", "All", "--csv", "--sort", "points").wantExit(0).out.String())).ReadAll()
	must(t, err)
	st.ExpectEqual(t, "rows", rows, [][]string{
		{"name", "points"}, {"007", "-1"}, {"a,\"b\"\nc", "0"}, {"'=1+1", "1"}, {"'+15555550100", "2"}, {"'-2+3", "3"}, {"'@Zoë", "4"}, {"", "9"},
	})
}

func TestAnOutsideTokenAloneReadsAndResolves(t *testing.T) {
	s := serveForCommands(t)
	jwt := trustedIssuer(t, s, "https://login.example.com").Token("agent-7")
	s.AddUsers(st.J{"name": "Test Customer"})
	agentOnly := s.ScriptPolicy(`return context.server.claims.sub === "agent-7"`)
	s.Accessor("ALL", []string{"name"}, st.J{"name": "Names", "access_policy": st.ID(agentOnly)})
	token := s.Admin.Tokenize("4111", agentOnly)
	wantServed := func(t *testing.T, flags ...string) {
		t.Helper()
		wantOutput(t, launch(t, append([]string{"read", "Names"}, flags...)...).wantExit(0), "NAME\nTest Customer\n")
		wantTexts(t, launch(t, append([]string{"resolve", token}, flags...)...).wantExit(0).out.String(), "4111")
	}

	t.Run("in a variable, before an admin's credentials", func(t *testing.T) {
		t.Setenv(bearerTokenVariable, jwt)
		wantServed(t)
		launch(t, "clients", "list").wantExit(exitDenied, "admin")
		t.Setenv(bearerTokenVariable, "")
		launch(t, "read", "Names").wantExit(exitDenied, bearerTokenVariable+" is empty")
	})

	t.Setenv(clientSecretVariable, "")
	launch(t, "read", "Names", "--user-token", jwt).wantExit(exitDenied, clientSecretVariable)
	t.Setenv("SLUICE_CLIENT_ID", "")
	wantServed(t, "--user-token", jwt)
	launch(t, "read", "Names", "--user-token", "made-up").wantExit(exitDenied, "JWT")
	wantServed(t, "--user-token", jwt+"\r\n")
	launch(t, "read", "Names", "--user-token", "Bearer "+jwt).wantExit(exitDenied, "a JWT alone")
	launch(t, "read", "Names", "--user-token", "").wantExit(exitDenied, "--user-token is empty")
	launch(t, "read", "Names").wantExit(exitDenied, "SLUICE_CLIENT_ID", "--user-token")
	launch(t, "read", "Names", "--user-token", jwt, "--url", s.URL+"/console").wantExit(exitFailed, "not Sluice's API")
}

func TestTraceTellsWhatKeptARecordBack(t *testing.T) {
	s := serveForCommands(t)
	s.AddUsers(st.J{"name": "Test Customer"})
	desk := s.ScriptPolicy(`return context.server.claims.role === "support"`, st.J{"name": "Desk"}, st.WithThresholds(st.ExecutionLimit(3, 60, false)))
	s.Accessor("ALL", []string{"name", "email"}, st.J{"name": "Names", "access_policy": st.ID(desk)})
	trace := func(flags ...string) string {
		return strings.Join(strings.Fields(launch(t, append([]string{"trace", "Names"}, flags...)...).wantExit(0).out.String()), " ")
	}
	wantTexts(t, trace(), "OUTCOME denied", "Records looked at 1", "denied by Desk")
	wantTexts(t, trace("--claims", `{"role": "support"}`), "permitted 1", "No value in email 1", "NAME Test Customer")
	wantTexts(t, trace("--claims", `{"role": "support"}`, "--json"), `"outcome": "allowed"`, `"data": [ { "name": "Test Customer" } ]`)
	wantTexts(t, trace(), "OUTCOME execution_limited")
}
