package audit_test

import (
	"encoding/csv"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/sluice-vault/sluice/internal/auth/authtest"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

func TestTheAuditLogTellsWhatASilentLimitHid(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		ids := s.AddUsers(st.J{"name": "A"}, st.J{"name": "B"}, st.J{"name": "B"})
		policy := s.ScriptPolicy(`return !context.client.deny`, st.J{"thresholds": st.J{
			"max_executions": 3, "max_execution_duration_seconds": 30, "max_results_per_execution": 1,
		}})
		accessor := s.Accessor("{name} = ?", []string{"name"}, st.J{"access_policy": st.ID(policy)})
		agent := s.NewClient()

		agent.Read(accessor, "A").Want(http.StatusOK)
		agent.Read(accessor, "B").Want(http.StatusOK)
		agent.Post("/userstore/api/accessors", st.J{"accessor_id": accessor, "selector_values": []string{"A"}, "context": st.J{"deny": true}}).Want(http.StatusOK)
		agent.Read(accessor).Want(http.StatusBadRequest)
		for range 500 {
			agent.Read(accessor, "A").Want(http.StatusOK)
		}

		st.WantAudit(t, s, "subject="+agent.ID,
			st.AuditEntry{Action: "execute", Outcome: "allowed", Count: 1, Records: ids[:1]},
			st.AuditEntry{Action: "execute", Outcome: "result_limited", Count: 1},
			st.AuditEntry{Action: "execute", Outcome: "denied", Count: 1},
			st.AuditEntry{Action: "execute", Outcome: "error", Count: 1},
			st.AuditEntry{Action: "execute", Outcome: "execution_limited", Count: 500})
		st.WantAudit(t, s, "resource="+accessor+"&outcome=denied", st.AuditEntry{Action: "execute", Outcome: "denied", Count: 1})
	})
}

func TestPagesWritesAndResolutionsAreAuditedWithTheirRecords(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		ids := s.AddUsers(st.J{"name": "A"}, st.J{"name": "B"})
		slices.Sort(ids)
		accessor, mutator, agent := s.Accessor("ALL", []string{"name"}), s.Mutator("ALL", []string{"name"}), s.NewClient()
		token := s.Admin.Tokenize("4111", s.Policy())
		tokenID := s.Admin.Post("/tokenizer/tokens/actions/inspect", st.J{"token": token}).Text("id")

		for _, call := range []func(){
			func() {
				next := agent.ReadPage(accessor, "limit=1").Text("next")
				time.Sleep(time.Millisecond)
				agent.ReadPage(accessor, "limit=1&starting_after="+url.QueryEscape(next)).Want(http.StatusOK)
			},
			func() { agent.Write(mutator, st.Row(st.J{"name": "C"})).Want(http.StatusOK) },
			func() { agent.Resolve([]string{token, "unknown"}) },
		} {
			call()
			time.Sleep(time.Millisecond)
		}

		st.WantAudit(t, s, "subject="+agent.ID,
			st.AuditEntry{Action: "execute", Outcome: "allowed", Count: 1, Records: ids[:1]},
			st.AuditEntry{Action: "page", Outcome: "allowed", Count: 1, Records: ids[1:]},
			st.AuditEntry{Action: "execute", Outcome: "allowed", Count: 1, Records: ids},
			st.AuditEntry{Action: "resolve", Outcome: "denied", Count: 1},
			st.AuditEntry{Action: "resolve", Outcome: "allowed", Count: 1, Records: []string{tokenID}})
	})
}

func TestAnEntrySaysWhoCalledAndWhichVersion(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		issuer := authtest.NewOfflineIssuer(t, "https://login.example.com")
		s.Admin.Post("/admin/issuers", st.J{"issuer": "https://login.example.com", "audience": authtest.Audience, "jwks": issuer.Definition().JWKS}).Want(http.StatusCreated)
		accessor, backend := s.Accessor("ALL", []string{"name"}, st.J{"name": "Find"}), s.NewClient()
		s.Edit(st.Accessors, accessor, st.J{"description": "edited"}).Want(http.StatusOK)
		const subject = `=HYPERLINK("x"), <b>`

		reply := backend.Post("/userstore/api/accessors", st.J{"accessor_id": accessor, "context": st.J{"jwt": issuer.Token(subject)}}).Want(http.StatusOK)

		export := s.Admin.Get("/admin/audit/export?format=csv&subject=" + url.QueryEscape(subject)).Want(http.StatusOK)
		rows, err := csv.NewReader(strings.NewReader(export.Body)).ReadAll()
		if err != nil || len(rows) != 2 {
			t.Fatalf("got %v, %v; want a header and one row", rows, err)
		}
		want := []string{
			"2000-01-01T00:00:00Z", "'" + subject, "https://login.example.com", backend.ID, "127.0.0.1", reply.Header.Get("X-Request-Id"),
			"execute", "accessor", "Find", accessor, "1", "allowed", "1", "0", "", "", "", "",
		}
		if diff := cmp.Diff(want, rows[1][1:]); diff != "" {
			t.Error(diff)
		}
		if lines := s.Admin.Get("/admin/audit/export?resource=find").Want(http.StatusOK).Body; strings.Count(lines, "\n") != 3 {
			t.Errorf("want a line each for the creation, the edit and the call, got %s", lines)
		}
	})
}

func TestTheAuditLogPagesAndFiltersByTime(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		accessor, agent := s.Accessor("ALL", []string{"name"}), s.NewClient()
		for range 40 {
			agent.Read(accessor).Want(http.StatusOK)
			time.Sleep(250 * time.Millisecond)
		}

		for _, order := range []string{"ascending", "descending"} {
			var ids []int
			for next := ""; next != "end"; {
				var page struct {
					Data []struct{ ID int }
					Next string
				}
				s.Admin.Get("/admin/audit?limit=7&subject=" + agent.ID + "&sort_order=" + order + "&starting_after=" + next).Want(http.StatusOK).Decode(&page)
				for _, entry := range page.Data {
					ids = append(ids, entry.ID)
				}
				next = page.Next
			}
			if order == "descending" {
				slices.Reverse(ids)
			}
			if len(slices.Compact(ids)) != 40 || !slices.IsSorted(ids) {
				t.Errorf("%s: got the ids %v, want 40 in order", order, ids)
			}
		}
		if got := len(s.AuditEntries("subject=" + agent.ID + "&since=2000-01-01T00:00:02Z&until=5s")); got != 12 {
			t.Errorf("got %d entries from second 2 until second 5, want 12", got)
		}
		s.Admin.Get("/admin/audit?subjet=x").Want(http.StatusBadRequest, "unknown parameter")
		s.Admin.Get("/admin/audit?outcome=fine").Want(http.StatusBadRequest, "outcome")
		s.Admin.Get("/admin/audit?since=yesterday").Want(http.StatusBadRequest, "since")
	})
}
