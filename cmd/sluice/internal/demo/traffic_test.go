package demo_test

import (
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/sluice-vault/sluice/cmd/sluice/internal/demo"
	"github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/internal/watch/insight"
)

func TestTheLinkSignsInToAHistoryThatFillsTheChart(t *testing.T) {
	sources, err := demo.Sources(t.Context(), t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	s := sluicetest.Start(t, sluicetest.WithSource("shop", sources["shop"]))
	var tour strings.Builder
	if err := demo.Load(t.Context(), s.Node(), &tour); err != nil {
		t.Fatal(err)
	}
	link := regexp.MustCompile(`/console/sign-in#id=(\S+)&secret=(\S+)`).FindStringSubmatch(tour.String())
	if link == nil {
		t.Fatalf("the tour has no link to the console:\n%s", &tour)
	}
	admin := s.SignIn(link[1], link[2])

	var day insight.Activity
	admin.Get("/admin/activity?since=24h").Want(http.StatusOK).Decode(&day)
	for _, step := range day.Steps {
		if step.Allowed == 0 {
			t.Errorf("no calls from %s", step.Time)
		}
	}
	if got := day.MostLimited[0].Subject; got != "agent-07" {
		t.Errorf("%s is limited most, and not the stolen account", got)
	}
	var incident struct {
		Total int `json:"total_records"`
	}
	if admin.Get("/admin/incident?subject=agent-07&since=24h").Want(http.StatusOK).Decode(&incident); incident.Total < 100 || incident.Total > 200 {
		t.Errorf("the stolen account reached %d people in a day", incident.Total)
	}
	admin.Get("/admin/audit?subject=agent-07&since=2h&limit=1500").Want(http.StatusOK, `"action":"lockout"`)
	admin.Get("/admin/usage").Want(http.StatusOK, `"data":[]`)
}
