package exposure_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/sluice-vault/sluice/internal/node"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/internal/sluicetest/pgtest"
)

type exposed struct {
	ID, Kind, Reason, Fix string
	Max                   *int64 `json:"max_records_per_hour"`
}

func exposures(s *st.Server) []exposed {
	var page struct{ Data []exposed }
	s.Admin.Get("/admin/exposure").Want(http.StatusOK).Decode(&page)
	return page.Data
}

// exposureOf is -1 for what is unbounded, and -2 for what is not listed.
func exposureOf(s *st.Server, id string) int64 {
	for _, e := range exposures(s) {
		if e.ID == id && e.Max == nil {
			return -1
		} else if e.ID == id {
			return *e.Max
		}
	}
	return -2
}

func TestExposureComesFromThresholdsAndSelectors(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	name := []string{"name"}
	tokenPolicy := func(limits st.J) string {
		id := limits["access_policy"].(st.J)["id"].(string)
		s.Admin.Tokenize("4111", id)
		return id
	}
	for about, test := range map[string]struct {
		id   string
		want int64
	}{
		"both limits":            {s.Accessor("ALL", name, s.UnderLimits(10, 30, 50)), 70_000},
		"one id":                 {s.Accessor("{id} = ?", name, s.UnderLimits(10, 30, 50)), 1200},
		"a unique column":        {s.Accessor("{external_alias} = ? OR {id} = ?", name, s.UnderLimits(10, 30, 0)), 2800},
		"a window begun":         {s.Accessor("{id} = ?", name, s.UnderLimits(1, 7, 0)), 515},
		"no result limit":        {s.Accessor("{email} = ?", name, s.UnderLimits(10, 30, 0)), -1},
		"no execution limit":     {s.Accessor("{id} = ?", name, s.UnderLimits(0, 0, 1)), -1},
		"once-unique values":     {s.Accessor("{external_alias} = ?", name, s.UnderLimits(10, 30, 0), st.J{"data_life_cycle_state": "softdeleted"}), -1},
		"denied":                 {s.Accessor("ALL", name, st.J{"access_policy": st.Name("DenyAll")}), 0},
		"too large for a number": {s.Accessor("ALL", name, s.UnderLimits(1<<40, 5, 1<<40)), 1<<63 - 1},
		"a mutator":              {s.Mutator("ALL", name, s.UnderLimits(2, 60, 3)), 360},
		"a mutation's own bound": {s.Mutator("ALL", name, s.UnderLimits(1, 60, 0)), 600_000},
		"tokens":                 {tokenPolicy(s.UnderLimits(5, 60, 10)), 3000},
		"a request's own bound":  {tokenPolicy(s.UnderLimits(1, 60, 0)), 60_000},
		"a policy of no tokens":  {s.Policy(), -2},
	} {
		if got := exposureOf(s, test.id); got != test.want {
			t.Errorf("%s: got %d, want %d", about, got, test.want)
		}
	}
	for i, e := range exposures(s) {
		if unbounded := e.Max == nil; unbounded != (i < 3) || unbounded != strings.HasPrefix(e.Fix, "set max_") {
			t.Errorf("item %d is %+v; want the three unbounded first, each with its fix", i, e)
		}
	}
}

func TestOnlyABudgetThatSurelyAppliesLowersExposure(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	accessor := s.Accessor("ALL", []string{"name"}, st.J{"name": "Find"})
	for _, test := range []struct {
		field string
		value any
		want  int64
	}{
		{"order", 0, 2000},
		{"match", `operation == "Execute" && resource in ["Find"]`, 2000},
		{"limits", []st.J{{"calls": 2000, "window_seconds": 86400, "fixed": true}}, 4000},
		{"limits", []st.J{{"calls": 10, "window_seconds": 60}}, 600},
		{"match", `resource == "Other"`, -1},
		{"match", `headers[?"x-batch"].orValue("") == ""`, -1},
		{"match", `client != "trusted"`, -1},
		{"match", `now().getFullYear() < 3000`, -1},
		{"match", `[1].all(i, .now().getFullYear() < 3000)`, -1},
		{"scope", "ip", -1},
		{"shadow", true, -1},
		{"enabled", false, -1},
		{"on_failure", "open", -1},
		{"cost", "1", -1},
	} {
		budget := st.J{"name": "budget", "scope": "user", "cost": "response.records", "limits": []st.J{{"calls": 2000, "window_seconds": 86400}}}
		budget[test.field] = test.value
		s.Admin.Post("/admin/guards", budget).Want(http.StatusCreated)
		if got := exposureOf(s, accessor); got != test.want {
			t.Errorf("with %s %v: got %d, want %d", test.field, test.value, got, test.want)
		}
		s.Admin.Delete("/admin/guards/budget").Want(http.StatusNoContent)
	}
}

func TestExposureCountsTheWalksBegunBeforeTheHour(t *testing.T) {
	t.Parallel()
	s := st.Start(t, func(config *node.Config) { config.FreeWalk = 2 * time.Hour })
	st.ExpectEqual(t, "exposure", exposureOf(s, s.Accessor("ALL", []string{"name"}, s.UnderLimits(1, 60, 10))), 1800)
}

func TestExposureCreditsNoBudgetThatIsIgnored(t *testing.T) {
	t.Parallel()
	s := st.Start(t, func(config *node.Config) { config.IgnoreOwnGuards = true })
	s.AddGuard("budget", st.CallsPer("user", 2000, 86400), st.J{"cost": "response.records"})
	st.ExpectEqual(t, "exposure", exposureOf(s, s.Accessor("ALL", []string{"name"})), -1)
}

func TestExposureMultipliesByTheNodesThatCountApart(t *testing.T) {
	t.Parallel()
	database := pgtest.URL(t)
	s := st.Start(t, func(config *node.Config) { config.DatabaseURL, config.AllowPerNodeLimits = database, true })
	accessor := s.Accessor("{id} = ?", []string{"name"}, s.UnderLimits(1, 60, 0))
	st.ExpectEqual(t, "on one node", exposureOf(s, accessor), 60)
	s.AddNode()
	st.ExpectEqual(t, "on two", exposureOf(s, accessor), 120)
}
