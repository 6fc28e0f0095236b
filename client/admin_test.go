package client_test

import (
	"net/http"
	"testing"
	"time"

	"github.com/sluice-vault/sluice/client"
	"github.com/sluice-vault/sluice/internal/sluicetest"
)

func TestARotatedSecretServesUntilItsGraceEnds(t *testing.T) {
	sluicetest.Run(t, func(t *testing.T, s *sluicetest.Server) {
		config := configFor(s)
		old := connect(t, config)
		secret, err := old.RotateSecret(t.Context(), "sdk", 1500*time.Millisecond)
		must(t, err)
		config.ClientSecret = secret

		time.Sleep(1900 * time.Millisecond)
		_, err = old.Suspensions(t.Context())
		must(t, err)
		time.Sleep(100 * time.Millisecond)
		_, err = old.Suspensions(t.Context())
		wantError(t, err, client.ErrUnauthenticated)
		_, err = connect(t, config).Suspensions(t.Context())
		must(t, err)
	})
}

func TestALockoutIsSetKeptListedLiftedAndCleared(t *testing.T) {
	sluicetest.Run(t, func(t *testing.T, s *sluicetest.Server) {
		ctx, c := t.Context(), connect(t, configFor(s))
		lockout := &client.Lockout{AfterRefusals: 1, WithinSeconds: 60, SuspendSeconds: 600}
		desk := client.Policy{
			Name: "Desk", Type: client.AllOf, Components: []client.Component{{Policy: "AllowAll"}},
			Thresholds: &client.Thresholds{MaxExecutions: 1, WindowSeconds: 60}, Lockout: lockout,
		}
		roundTrip(t, c, "Desk", desk)
		desk.Lockout = nil
		kept, err := client.Update(ctx, c, desk)
		must(t, err)
		equal(t, kept.Lockout, lockout)

		thief, who := s.NewClient(J{"name": "thief"}), client.Subject{Name: "thief"}
		accessor := s.Accessor("ALL", []string{"id"}, J{"access_policy": "Desk"})
		thief.Read(accessor)
		thief.Read(accessor)
		all, err := c.Suspensions(ctx)
		must(t, err)
		equal(t, len(all), 1)
		equal(t, []any{all[0].Automatic, all[0].Silent, all[0].Policy, all[0].ClientName, time.Until(all[0].Until)}, []any{true, true, "Desk", "thief", 10 * time.Minute})

		made, err := c.Suspend(ctx, who, "a test")
		must(t, err)
		equal(t, []any{made.Subject, made.Reason, made.Automatic, made.Until.IsZero()}, []any{thief.ID, "a test", false, true})
		_, err = c.Suspend(ctx, who, "")
		wantError(t, err, client.ErrDuplicate)
		lifted, err := c.Unsuspend(ctx, who)
		must(t, err)
		equal(t, len(lifted), 2)
		_, err = c.Unsuspend(ctx, who)
		wantError(t, err, client.ErrNotFound)

		desk.Lockout = &client.Lockout{}
		cleared, err := client.Update(ctx, c, desk)
		must(t, err)
		equal(t, cleared.Lockout, nil)
	})
}

func TestAccountExposureIsNilUntilABudgetBoundsIt(t *testing.T) {
	sluicetest.Run(t, func(t *testing.T, s *sluicetest.Server) {
		addCustomers(s)
		c := connect(t, configFor(s))
		open, err := c.AccountExposure(t.Context())
		must(t, err)
		equal(t, []bool{open.MaxRecordsPerDay == nil, open.Reason != ""}, []bool{true, true})

		s.Admin.Post("/admin/guards", J{
			"name": "Daily", "scope": "user", "counts": "distinct_records", "except_clients": []string{"sdk"}, "limits": []J{{"calls": 2, "window_seconds": 86400}},
		}).Want(http.StatusCreated)
		bounded, err := c.AccountExposure(t.Context())
		must(t, err)
		equal(t, []any{bounded.MaxRecordsPerHour, bounded.MaxRecordsPerDay, bounded.ExceptedClients}, []any{new(int64(2)), new(int64(2)), []string{"sdk"}})
	})
}

func TestATraceHasTypedRowsAndPages(t *testing.T) {
	sluicetest.Run(t, func(t *testing.T, s *sluicetest.Server) {
		addCustomers(s)
		c := connect(t, configFor(s))
		type customer struct{ Email string }
		trace, err := client.TraceRead[customer](t.Context(), c, client.Query{Accessor: "Everyone", PageSize: 1, SortBy: []string{"email"}}, nil)
		must(t, err)
		equal(t, []any{trace.Rows, trace.Outcome, trace.Next != ""}, []any{[]customer{{"customer1@example.com"}}, "allowed", true})

		trace, err = client.TraceRead[customer](t.Context(), c, client.Query{Accessor: "Find", Values: []any{"%"}}, nil)
		must(t, err)
		equal(t, []any{len(trace.Rows), trace.Outcome, trace.Refusal}, []any{0, "result_limited", client.ErrResultLimit.Error()})
	})
}
