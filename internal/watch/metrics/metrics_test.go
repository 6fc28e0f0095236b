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

func TestMetricsTimeEachSourcesStatements(t *testing.T) {
	t.Parallel()
	shop, exec := st.SQLiteSource(t, `CREATE TABLE customers (id INTEGER)`)
	s := st.Start(t, st.WithSource("shop", shop), st.WithSource("idle", shop))
	query := s.Query("SELECT id FROM customers", []string{"id"}, st.Name("Find"), s.UnderLimits(2, 60, 0))
	s.Admin.Read(query).Want(http.StatusOK)
	exec("DROP TABLE customers")
	s.Admin.Read(query)
	s.Admin.Read(query) // A call that is refused runs no statement.

	s.Admin.Get("/metrics").Want(http.StatusOK,
		`sluice_outcomes_total{kind="query",outcome="allowed",resource="Find"} 1`,
		`sluice_outcomes_total{kind="query",outcome="error",resource="Find"} 1`,
		`sluice_outcomes_total{kind="query",outcome="execution_limited",resource="Find"} 1`,
		`sluice_source_statement_duration_seconds_count{source="shop"} 2`,
		`sluice_source_failures_total{source="shop"} 1`,
		`sluice_source_failures_total{source="idle"} 0`)
}
