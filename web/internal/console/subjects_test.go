package console_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/sluice-vault/sluice/internal/sluicetest"
)

func (p page) lacks(text string) {
	p.site.t.Helper()
	if strings.Contains(p.body, text) {
		p.site.t.Fatalf("%s: the page has %q", p.request, text)
	}
}

func TestAClientsPageIsFoundByItsName(t *testing.T) {
	s := signedIn(t)
	accessor, billing := s.Accessor("ALL", []string{"id"}), s.NewClient(J{"name": "Billing"})
	s.post("/console/subjects/suspend?subject=+billing").follow().want(http.StatusOK, "<h1>Billing", billing.ID, "Lift the suspension").lacks("never been seen")
	billing.Read(accessor).Want(http.StatusForbidden)
	s.get("/console/subjects").want(http.StatusOK, ">Billing</a>")

	twin := s.NewClient(J{"name": "billing"})
	s.get("/console/subjects?subject=BILLING").want(http.StatusBadRequest, billing.ID, twin.ID, "Find a subject")
}

func TestTheConsoleSaysWhenASubjectHasNeverBeenSeen(t *testing.T) {
	s := signedIn(t)
	s.NewClient(J{"name": "Billing"})
	const warning, hint = "has never been seen", `did you mean "Billing"?`
	s.get("/console/subjects?subject=biling").want(http.StatusOK, warning, hint)
	s.get("/console/audit?subject=biling").want(http.StatusOK, warning, hint)
	s.post("/console/subjects/suspend?subject=biling").follow().want(http.StatusOK, "Suspended, but", warning, hint).lacks("banner good")
	s.get("/console/subjects").want(http.StatusOK, warning, hint)
}

func TestASuspensionOfAClientsMereNameCanBeLifted(t *testing.T) {
	s := signedIn(t)
	id := s.Admin.Post("/admin/suspensions", J{"subject": "billing"}).Want(http.StatusCreated).Text("id")
	s.NewClient(J{"name": "Billing"})
	s.get("/console/subjects").link("subject=billing").want(http.StatusOK, "does not stop this client", id, "Suspend now").lacks(">Suspended</span>")
}

func TestEntriesAboutTokensCountTokens(t *testing.T) {
	s := signedIn(t)
	s.NewClient().Post("/tokenizer/tokens/actions/resolve", J{"tokens": []string{"a", "b"}, "purposes": sluicetest.Names("operational")}).Want(http.StatusOK)
	s.get("/console/audit?resource=tokens").want(http.StatusOK, "2 unknown tokens").lacks("No records")
}
