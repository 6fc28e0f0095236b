package insight_test

import (
	"net/http"
	"net/url"
	"testing"
	"time"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/internal/watch/insight"
)

func call(c *st.Client, accessor string, times int) {
	for range times {
		c.Read(accessor)
	}
}

func TestSuggestionsLeaveOutTheLimitedAndTheSuspended(t *testing.T) {
	t.Parallel()
	st.Run(t, func(_ *testing.T, s *st.Server) {
		limited := st.UnderPolicy(s.Policy(st.WithThresholds(st.ExecutionLimit(10, 60, true))))
		accessor, other := s.Accessor("ALL", []string{"id"}, limited), s.Accessor("ALL", []string{"id"}, limited)
		observed := "/admin/observed?resource=" + accessor
		call(s.NewClient(), accessor, 11)
		s.Admin.Get(observed).Want(http.StatusOK, `"subjects":1,`, `"subjects_left_out":1`, `"suggested_thresholds":{"max_executions":10,`)

		elsewhere, lifted := s.NewClient(), s.NewClient()
		call(s.NewClient(), accessor, 2)
		call(elsewhere, accessor, 9)
		call(elsewhere, other, 11)
		call(lifted, accessor, 8)
		id := s.Admin.Post("/admin/suspensions", st.J{"subject": lifted.ID}).Want(http.StatusCreated).Text("id")
		s.Admin.Delete("/admin/suspensions/" + id).Want(http.StatusNoContent)
		s.Admin.Get(observed).Want(http.StatusOK, `"subjects":4,`, `"subjects_left_out":3`, `"p99":2,"max":2}`, `"suggested_thresholds":{"max_executions":3,`)
	})
}

func TestASuggestionSaysWhenItIsLooserThanTheLimit(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		policy := s.Policy(st.WithThresholds(st.ExecutionLimit(10, 60, true)))
		call(s.NewClient(), s.Accessor("ALL", []string{"id"}, st.UnderPolicy(policy)), 8)
		want := func(query string, calls int64, warning string) {
			t.Helper()
			var report insight.Report
			s.Admin.Get("/admin/observed" + query).Want(http.StatusOK).Decode(&report)
			st.ExpectEqual(t, "calls", report.Data[0].Suggested.MaxExecutions, calls)
			st.ExpectEqual(t, "warning", report.Data[0].Warning, warning)
		}
		want("", 10, "")
		want("?window_seconds=30", 12, "this is looser than the limit in force, which is 10 in 60 s for calls")
		s.Edit(st.Policies, policy, st.WithThresholds(st.ExecutionLimit(5, 60, true))).Want(http.StatusOK)
		want("", 12, "this is looser than the limit in force, which is 5 in 60 s for calls")
	})
}

func TestEveryCallerIsListedSearchedAndPaged(t *testing.T) {
	t.Parallel()
	st.Run(t, func(_ *testing.T, s *st.Server) {
		accessor := s.Accessor("ALL", []string{"id"})
		for i, name := range []string{"Desk one", "Billing", "Desk two"} {
			call(s.NewClient(st.J{"name": name}), accessor, i+1)
			time.Sleep(time.Second)
		}
		const desks = "/admin/subjects?search=DESK&sort_key=last&sort_order=descending&limit=1"
		first := s.Admin.Get(desks).Want(http.StatusOK, `"client_name":"Desk two","allowed":3`, `"partial":false`)
		s.Admin.Get(desks+"&starting_after="+url.QueryEscape(first.Text("next"))).Want(http.StatusOK, `"client_name":"Desk one","allowed":1`, `"has_next":false`)
		s.Admin.Get("/admin/subjects?search=nobody").Want(http.StatusOK, `"data":[]`)
		s.Admin.Get("/admin/subjects?sort_key=height").Want(http.StatusBadRequest, "sort_key")
	})
}

func TestAQueryIsObservedCountedAndReset(t *testing.T) {
	t.Parallel()
	shop, _ := st.SQLiteSource(t, `CREATE TABLE customers (id INTEGER, name TEXT); INSERT INTO customers VALUES (1, 'A'), (2, 'B')`)
	st.Run(t, func(_ *testing.T, s *st.Server) {
		query, agent := s.Query("SELECT * FROM customers", []string{"name"}, st.Name("Names"), s.UnderLimits(10, 60, 0)), s.NewClient()
		s.AddGuard("Each", st.J{"key": "user + resource", "match": `resource == "Names"`, "limits": []st.J{{"calls": 2, "window_seconds": 60}}})
		call(agent, query, 2)
		s.Admin.Get("/admin/observed").Want(http.StatusOK, `"kind":"query"`, `"suggested_thresholds":{"max_executions":3,`, `"max_results_per_execution":3`)
		s.Admin.Get("/admin/activity?resource=names").Want(http.StatusOK, `"records":4`)
		s.Admin.Get("/admin/usage?resource=names").Want(http.StatusOK, `"kind":"query"`, `"used":2`)
		agent.Read(query).Want(http.StatusTooManyRequests)
		s.Admin.Post("/admin/usage/reset", st.J{"subject": agent.ID}).Want(http.StatusNoContent)
		s.Admin.Get("/admin/usage?resource=names").Want(http.StatusOK, `"data":[]`)
		agent.Read(query).Want(http.StatusOK)
	}, st.WithSource("shop", shop))
}
