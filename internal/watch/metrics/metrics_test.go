package metrics_test

import (
	"net/http"
	"strings"
	"testing"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

func TestMetricsCountOutcomesAndNameNoSubject(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	s.AddUsers(st.J{"name": "A"})
	accessor, agent := s.OneCallAMinute("Find"), s.NewClient()
	s.Admin.Post("/admin/guards", st.J{"name": "fuse", "breaker": st.J{"threshold": 5, "timeout_ms": 1000}}).Want(http.StatusCreated)
	for range 3 {
		agent.Read(accessor)
	}
	s.Admin.Post("/admin/usage/reset", st.J{"subject": agent.ID}).Want(http.StatusNoContent)
	s.Admin.Post("/admin/suspensions", st.J{"subject": agent.ID}).Want(http.StatusCreated)
	agent.Read(accessor).Want(http.StatusForbidden)
	s.Admin.Do("ODD", "/"+agent.ID, nil)

	scraped := s.NewClient(st.J{"scopes": []string{"audit"}}).Get("/metrics").Want(http.StatusOK,
		`sluice_outcomes_total{kind="accessor",outcome="allowed",resource="Find"} 1`,
		`sluice_outcomes_total{kind="accessor",outcome="execution_limited",resource="Find"} 2`,
		`sluice_requests_total{method="POST",route="/userstore/api/accessors",status="429"} 2`,
		`sluice_request_duration_seconds_count{route="/userstore/api/accessors"} 4`,
		`sluice_script_duration_seconds_count{kind="template"} 1`,
		`sluice_breaker_state{kind="guard",name="fuse",state="closed"} 1`)
	if strings.Contains(scraped.Body, agent.ID) || strings.Contains(scraped.Body, "ODD") {
		t.Error("a label holds what a caller chose")
	}
}
