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
	wantTexts(t, listed.out.String(), billing.ID)

	twin := s.NewClient(sluicetest.J{"name": "eu/billing"})
	launch(t, "clients", "delete", "Eu/billing").wantExit(exitFailed, billing.ID, twin.ID)
	wantOutput(t, launch(t, "clients", "delete", strings.ToUpper(twin.ID)).wantExit(0), "Deleted the client eu/billing.\n")
	wantOutput(t, launch(t, "clients", "delete", " eu/billing ").wantExit(0), "Deleted the client EU/Billing.\n")
}
