package main

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/sluice-vault/sluice/internal/sluicetest"
)

// serveForCommands starts a server, and points the commands at it as an admin.
func serveForCommands(t *testing.T, options ...sluicetest.Option) *sluicetest.Server {
	s := sluicetest.Start(t, options...)
	admin := s.Admin.Post("/admin/clients", sluicetest.J{"name": "operator", "scopes": []string{"admin"}}).Want(http.StatusCreated)
	t.Setenv("SLUICE_URL", s.URL)
	t.Setenv("SLUICE_CLIENT_ID", admin.Text("client_id"))
	t.Setenv(clientSecretVariable, admin.Text("client_secret"))
	return s
}

func TestClientsAreCreatedUsedAndDeleted(t *testing.T) {
	s := serveForCommands(t)
	made := launch(t, "clients", "create", "helpdesk", "--scope", "data,tokens", "--claim", "tenant=a;b").wantExit(0, "shown this once")
	id := made.printed("SLUICE_CLIENT_ID")
	wantTexts(t, launch(t, "clients", "list").wantExit(0).out.String(), "SCOPES", "helpdesk", id, "data,tokens")
	wantTexts(t, launch(t, "clients", "list", "--json").wantExit(0).out.String(), `"tenant": "a;b"`)
	launch(t, "clients", "create", "odd", "--scope", "everything").wantExit(exitUsage, "scope")

	t.Run("as the new client", func(t *testing.T) {
		t.Setenv("SLUICE_CLIENT_ID", id)
		launch(t, "token").wantExit(exitDenied, "sign in")
		t.Setenv(clientSecretVariable, made.printed(clientSecretVariable))
		token := strings.TrimSpace(launch(t, "token").wantExit(0).out.String())
		s.As(token).Resolve([]string{"unknown"})
		launch(t, "clients", "list").wantExit(exitDenied, "admin")
	})

	wantOutput(t, launch(t, "clients", "delete", "HelpDesk").wantExit(0), "Deleted the client helpdesk.\n")
	launch(t, "clients", "delete", id).wantExit(exitFailed, "no client has")
}

func TestReadPrintsTablesPagesAndLimits(t *testing.T) {
	type J = sluicetest.J
	s := serveForCommands(t)
	s.Column("points", "integer")
	s.AddUsers(J{"nickname": "007", "points": 1}, J{"nickname": "b,c", "points": 2})
	columns := []string{"points", "nickname"}
	s.Accessor("{points} >= ?", columns, J{"name": "From"})
	s.Accessor("{nickname} = ANY(?)", columns, J{"name": "Among"})
	desk := s.ScriptPolicy("return context.client.ticket === 7", J{"thresholds": J{
		"max_executions": 2, "max_execution_duration_seconds": 60, "announce_max_execution_failure": true,
	}})
	s.Accessor("{nickname} = ?", columns, J{"name": "Desk", "access_policy": sluicetest.ID(desk)})
	const first, second = "POINTS  NICKNAME\n1       007\n", "POINTS  NICKNAME\n2       b,c\n"

	wantOutput(t, launch(t, "read", "From", "1", "--sort", "points", "--descending").wantExit(0), second+"1       007\n")
	wantOutput(t, launch(t, "read", "Among", `["007", "x"]`).wantExit(0), first)
	var page readResult
	must(t, json.Unmarshal([]byte(launch(t, "read", "From", "1", "--sort", "points", "--limit", "1", "--json").wantExit(0).out.String()), &page))
	wantOutput(t, launch(t, "read", "From", "1", "--sort", "points", "--after="+page.Next).wantExit(0), second)

	wantOutput(t, launch(t, "read", "Desk", "007").wantExit(0, "No records"), "")
	wantOutput(t, launch(t, "read", "Desk", "b,c", "--context", `{"ticket": 7}`).wantExit(0), second)
	launch(t, "read", "Desk", "007").wantExit(exitLimited, "rate threshold exceeded; try again in")
	wantOutput(t, launch(t, "read", "Desk", "007", "--context", `{"ticket": 7}`, "--user-token", s.NewClient().Token).wantExit(0), first)
	launch(t, "read", "Desk", "007", "--user-token", "").wantExit(exitDenied, "context.jwt")
	launch(t, "read", "Desk", "007", "--context", "ticket=7").wantExit(exitUsage, "must be a JSON object")
	launch(t, "read", "Nothing").wantExit(exitFailed, "no accessor named")
}

func TestResolveTellsOfTokensWithoutAValue(t *testing.T) {
	s := serveForCommands(t)
	token := s.Admin.Tokenize("4111 1111 1111 1111", s.Policy())
	wantTexts(t, launch(t, "resolve", token, "--purpose", "support").wantExit(0).out.String(), token+"  4111 1111 1111 1111\n")
	both := launch(t, "resolve", token, "unknown", "--json").wantExit(exitFindings, "1 of 2")
	wantTexts(t, both.out.String(), `"data": "4111 1111 1111 1111"`, `"data": ""`)
}

func TestAServerThatHangsUpHasItsOwnExitCode(t *testing.T) {
	broken := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }))
	defer broken.Close()
	t.Setenv(clientSecretVariable, "secret")
	launch(t, "token", "--url", broken.URL, "--client-id", "admin").wantExit(exitUnavailable, "unavailable")
}

func TestReadLinesUpRowsThatLackColumns(t *testing.T) {
	type J = sluicetest.J
	s := serveForCommands(t)
	s.AddUsers(J{"nickname": "1"}, J{"name": "N", "nickname": "2"}, J{"email": "E", "nickname": "3", "name": "M"})
	s.Accessor("ALL", []string{"name", "email", "nickname"}, J{"name": "Sparse"})
	wantOutput(t, launch(t, "read", "Sparse", "--sort", "nickname").wantExit(0),
		"NAME  EMAIL  NICKNAME\n             1\nN            2\nM     E      3\n")
}
