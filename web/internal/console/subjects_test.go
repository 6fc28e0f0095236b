package console_test

import (
	"fmt"
	"net/http"
	"net/url"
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

func TestSubjectsListsEveryoneWhoCalled(t *testing.T) {
	s := signedIn(t)
	accessor := s.Accessor("ALL", []string{"id"})
	for i := range 51 {
		s.NewClient(J{"name": fmt.Sprintf("Desk %02d", i)}).Read(accessor).Want(http.StatusOK)
	}
	first := s.get("/console/subjects?search=desk").want(http.StatusOK, "Desk 50")
	first.lacks("Desk 00")
	first.link(`rel="next"`).want(http.StatusOK, "Desk 00", `rel="prev"`).lacks("Desk 50")
	s.get("/console/subjects?search="+url.QueryEscape(markup)).want(http.StatusOK, "Nobody matches", markup)
}

func TestALockoutIsShownAndLifted(t *testing.T) {
	s := signedIn(t)
	policy := s.Policy(sluicetest.WithThresholds(sluicetest.ExecutionLimit(1, 60, false)),
		J{"name": "Desk", "lockout": J{"after_refusals": 1, "within_seconds": 60, "suspend_seconds": 3600}})
	accessor, thief := s.Accessor("ALL", []string{"id"}, sluicetest.UnderPolicy(policy)), s.NewClient(J{"name": "Billing"})
	thief.Read(accessor).Want(http.StatusOK)
	thief.Read(accessor).Want(http.StatusOK)
	s.get("/console/audit").want(http.StatusOK, ">Locked out<")

	s.get("/console/subjects?subject=Billing").want(http.StatusOK, "Locked out by Desk", ", until 20", "It is not told", "Lift the lockout", "Suspend now")
	s.get("/console/subjects").want(http.StatusOK, "Locked out by Desk", "Lift for Billing")
	s.post("/console/subjects/lift", "suspension", s.idOf("/admin/suspensions", thief.ID)).follow().want(http.StatusOK, "is lifted").lacks("Locked out")
}
