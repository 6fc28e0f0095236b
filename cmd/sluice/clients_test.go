package main

import (
	"net/http"
	"strings"
	"testing"

	"github.com/sluice-vault/sluice/internal/sluicetest"
)

func TestCommandsNameAClientAsTheServerDoes(t *testing.T) {
	s := serveForCommands(t)
	billing := s.NewClient(sluicetest.J{"name": "EU/Billing"})
	billing.Read(s.Accessor("ALL", []string{"id"})).Want(http.StatusOK)
	listed := launch(t, "audit", "list", "--subject", "eu/billing ", "--issuer", s.Node().Authenticator.Issuer()).wantExit(0)
	wantTexts(t, listed.out.String(), "EU/Billing")

	twin := s.NewClient(sluicetest.J{"name": "eu/billing"})
	launch(t, "clients", "delete", "Eu/billing").wantExit(exitFailed, billing.ID, twin.ID)
	wantOutput(t, launch(t, "clients", "delete", strings.ToUpper(twin.ID)).wantExit(0), "Deleted the client eu/billing.\n")
	wantOutput(t, launch(t, "clients", "delete", " eu/billing ").wantExit(0), "Deleted the client EU/Billing.\n")
}

func TestRotatePrintsCredentialsThatReplaceTheOld(t *testing.T) {
	serveForCommands(t)
	launch(t, "clients", "rotate", "nobody").wantExit(exitFailed, "no client has")
	wantTexts(t, launch(t, "clients", "rotate", "operator", "--grace", "1d", "--json").wantExit(0).out.String(), "client_secret", "grace_ends")
	launch(t, "clients", "rotate", "operator", "--grace", "1h").wantExit(0, "work until")
	rotated := launch(t, "clients", "rotate", "operator").wantExit(0, "no longer work")
	launch(t, "token").wantExit(exitDenied)
	t.Setenv(clientSecretVariable, rotated.printed(clientSecretVariable))
	launch(t, "token").wantExit(0)
}
