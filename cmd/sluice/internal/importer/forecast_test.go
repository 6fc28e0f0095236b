package importer_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/sluice-vault/sluice/client"
	"github.com/sluice-vault/sluice/cmd/sluice/internal/importer"
	"github.com/sluice-vault/sluice/cmd/sluice/internal/table"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

const day = 86400

// renaming imports new names for twenty users who are stored already.
type renaming struct {
	*st.Server
	t       *testing.T
	admin   *client.Client
	adminID string
	mutator string
}

func newRenaming(t *testing.T, s *st.Server, policy ...st.J) renaming {
	for i := range 20 {
		s.AddUsers(st.J{"email": fmt.Sprintf("%d@example.com", i)})
	}
	created := s.Admin.Post("/admin/clients", st.J{"name": "importer", "scopes": []string{"admin"}}).Want(http.StatusCreated)
	admin, err := client.New(client.Config{URL: s.URL, ClientID: created.Text("client_id"), ClientSecret: created.Text("client_secret"), HTTPClient: s.HTTP})
	if err != nil {
		t.Fatal(err)
	}
	mutator := s.Mutator("{id} = ?", []string{"email", "name"}, st.J{"access_policy": st.ID(s.Policy(policy...))})
	return renaming{s, t, admin, created.Text("client_id"), mutator}
}

func (r renaming) guard(fields st.J, seconds int) {
	const limit = 8
	r.AddGuard("Tight", fields, st.CallsPer("user", limit, seconds))
}

// rows names the users from first up to, but not including, end.
func rows(first, end int, name string) (text string) {
	for i := first; i < end; i++ {
		text += fmt.Sprintf("%d@example.com,%s\n", i, name)
	}
	return text
}

func (r renaming) open(rows string, batchRows int) *importer.Job {
	r.t.Helper()
	job, err := importer.Open(r.t.Context(), r.admin, strings.NewReader("email,name\n"+rows), importer.Options{
		Mutator: r.mutator, Purposes: []string{"operational"}, File: table.Options{Key: "email"}, BatchRows: batchRows, SkipBadRows: true, Progress: func(int) {}, Waiting: func(error) {},
	})
	if err != nil {
		r.t.Fatal(err)
	}
	return job
}

func (r renaming) wantUpdated(rows string, batchRows, want int) {
	r.t.Helper()
	job := r.open(rows, batchRows)
	checked, err := job.Check(r.t.Context())
	if err != nil {
		r.t.Fatal(err)
	}
	if written, stopped := job.Write(r.t.Context(), checked); stopped != nil || written.Updated != want {
		r.t.Fatalf("got %+v and %+v, want %d updated", written, stopped, want)
	}
}

func (r renaming) wantForeseen(rows string, batchRows int, parts ...string) {
	r.t.Helper()
	_, err := r.open(rows, batchRows).Check(r.t.Context())
	wantRefusal(r.t, err, parts...)
}

func wantRefusal(t *testing.T, err error, parts ...string) {
	t.Helper()
	if err == nil || strings.Contains(err.Error(), "try again") {
		t.Fatalf("got %v, want a refusal that promises nothing", err)
	}
	for _, part := range parts {
		if !strings.Contains(err.Error(), part) {
			t.Errorf("%q lacks %q", err, part)
		}
	}
}

var budgets = map[string]st.J{
	"records": {"counts": "records"}, "distinct": {"counts": "distinct_records"}, "cost": {"cost": "response.records", "match": `operation == "Execute"`},
}

func TestAFileThatALongBudgetCannotHoldIsRefusedBeforeWriting(t *testing.T) {
	for name, budget := range budgets {
		t.Run(name, func(t *testing.T) {
			st.RunOnBothStacks(t, func(t *testing.T, s *st.Server) {
				r := newRenaming(t, s, st.J{"thresholds": st.J{"max_results_per_execution": 100}}) // A silent limit hides nothing from an import.
				r.guard(budget, day)
				for _, batchRows := range []int{100, 3} {
					r.wantForeseen(rows(0, 20, "A"), batchRows, `guard "Tight" allows 8 `, "in 86400 s", "needs 20", "except_clients", "higher limit")
				}
				r.wantUpdated(rows(0, 5, "A"), 2, 5)
				r.wantForeseen(rows(5, 9, "A"), 2, "has 3 left", "needs 4", "wait")
				r.wantUpdated(rows(5, 7, "A")+rows(5, 7, "Twice")+rows(7, 8, "A"), 2, 3)
				r.wantForeseen(rows(8, 9, "A"), 2, `guard "Tight" allows 8 `, "has 0 left")
				s.EditGuard("Tight", st.J{"except_clients": []string{"importer"}})
				r.wantUpdated(rows(0, 20, "B"), 100, 20)
			})
		})
	}
}

func TestUsersThatADistinctBudgetHoldsAreForeseenAsFree(t *testing.T) {
	st.RunOnBothStacks(t, func(t *testing.T, s *st.Server) {
		r := newRenaming(t, s)
		r.guard(budgets["distinct"], day)
		r.wantUpdated(rows(0, 6, "A"), 100, 6)
		r.wantUpdated(rows(0, 8, "B"), 3, 8)
		r.wantUpdated(rows(0, 8, "C"), 100, 8)
	})
}

func TestBatchesShrinkToAShortBudgetAndWaitForIt(t *testing.T) {
	for name, budget := range budgets {
		t.Run(name, func(t *testing.T) {
			st.Run(t, func(t *testing.T, s *st.Server) {
				r := newRenaming(t, s, st.J{"thresholds": st.J{"max_executions": 1, "max_execution_duration_seconds": 60}})
				r.guard(budget, 90)
				r.wantUpdated(rows(0, 20, "A"), 100, 20)
			})
		})
	}
}

func TestARowThatNoWaitCanHelpIsRefused(t *testing.T) {
	for name, cost := range map[string]string{"by its records": "response.records * 10", "at the door": "10"} {
		t.Run(name, func(t *testing.T) {
			st.Run(t, func(t *testing.T, s *st.Server) {
				r := newRenaming(t, s)
				job := r.open(rows(0, 3, "A"), 100)
				checked, _ := job.Check(t.Context())
				r.guard(st.J{"cost": cost, "match": `operation == "Execute"`}, 10)
				r.wantForeseen(rows(0, 3, "A"), 100, `guard "Tight" allows 8 `, "in 10 s", "costs 10", "except_clients")
				_, stopped := job.Write(t.Context(), checked)
				wantRefusal(t, stopped.Cause, `guard "Tight" allows 8 `, "costs 10")
			})
		})
	}
}

func TestALongLimitOnCallsMustHoldTheCheckAndTheWrite(t *testing.T) {
	st.RunOnBothStacks(t, func(t *testing.T, s *st.Server) {
		// Waiting for a silent limit must take no calls.
		r := newRenaming(t, s, st.J{"thresholds": st.J{"max_executions": 1, "max_execution_duration_seconds": 60}})
		r.guard(st.J{"match": `operation == "Execute"`}, day)
		afresh := func() { s.Admin.Post("/admin/usage/reset", st.J{"subject": r.adminID}).Want(http.StatusNoContent) }
		r.wantForeseen(rows(0, 20, "A"), 4, `guard "Tight" allows 8 calls in 86400 s`, "a larger --batch-size")
		afresh()
		_, err := r.open(rows(0, 20, "A"), 5).Rehearse(t.Context())
		wantRefusal(t, err, "needs at least")
		afresh()
		r.wantUpdated(rows(0, 20, "A"), 5, 20)
	})
}

func TestADryRunAsksForExactlyTheCallsOfTheRunThatWrites(t *testing.T) {
	// Two batches are rehearsed, checked and written. Each of the two runs first asks for the mutator's columns.
	for match, calls := range map[string]int{`path == "/admin/import"`: 6, `path.startsWith("/admin/import")`: 8} {
		t.Run(match, func(t *testing.T) {
			r, file := newRenaming(t, st.Start(t)), rows(0, 20, "A")
			r.AddGuard("Short", st.J{"match": match}, st.CallsPer("user", calls-1, day))
			_, err := r.open(file, 10).Rehearse(t.Context())
			wantRefusal(t, err, `guard "Short"`)

			r.EditGuard("Short", st.J{"except_clients": []string{"importer"}})
			r.AddGuard("Exact", st.J{"match": match}, st.CallsPer("user", calls, day))
			if _, err := r.open(file, 10).Rehearse(t.Context()); err != nil {
				t.Fatal(err)
			}
			r.wantUpdated(file, 10, 20)
		})
	}
}

func TestAnImportsWaitingTripsNoLockout(t *testing.T) {
	st.Run(t, func(t *testing.T, s *st.Server) {
		r := newRenaming(t, s, st.J{
			"thresholds": st.J{"max_executions": 1, "max_execution_duration_seconds": 30},
			"lockout":    st.J{"after_refusals": 1, "within_seconds": 600},
		})
		r.guard(budgets["records"], 60)
		r.wantUpdated(rows(0, 20, "A"), 100, 20)
		s.Admin.Get("/admin/suspensions").Want(http.StatusOK, `"data":[]`)
	})
}

func TestASuspendedCallerIsRefusedByTheCheck(t *testing.T) {
	r := newRenaming(t, st.Start(t))
	job := r.open(rows(0, 3, "A"), 100)
	r.Admin.Post("/admin/suspensions", st.J{"subject": r.adminID}).Want(http.StatusCreated)
	_, err := job.Check(t.Context())
	wantRefusal(t, err, "suspended")
}
