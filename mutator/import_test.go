package mutator_test

import (
	"fmt"
	"maps"
	"net/http"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/sluice-vault/sluice/internal/data/batch"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

// importThrough returns a function that posts rows of email, name and external_alias.
func importThrough(s *st.Server, fields ...st.J) func(options st.J, rows ...[]string) st.Reply {
	lower := s.Transformer("transform", "return data.toLowerCase()")
	columns := st.J{"columns": []st.J{{"column": st.Name("email"), "normalizer": st.ID(lower)}, {"column": st.Name("name")}, {"column": st.Name("external_alias")}}}
	mutator := s.Mutator("{id} = ?", nil, append(fields, columns)...)
	return func(options st.J, rows ...[]string) st.Reply {
		body := st.J{"mutator": mutator, "purposes": []string{"operational"}, "columns": []string{"email", "name", "external_alias"}, "rows": rows}
		maps.Copy(body, options)
		return s.Admin.Post("/admin/import", body)
	}
}

func wantImported(t *testing.T, reply st.Reply, want ...string) {
	t.Helper()
	var result batch.Result
	reply.Want(http.StatusOK).Decode(&result)
	got := []string{fmt.Sprintf("written %t: {Created:%d Updated:%d Unchanged:%d}", result.Written, result.Created, result.Updated, result.Unchanged)}
	for _, row := range result.BadRows {
		got = append(got, fmt.Sprintf("%d %s: %s", row.Row, row.Cause, row.Message))
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func wantStoredUser(t *testing.T, s *st.Server, email string, want map[string]string) {
	t.Helper()
	got := s.Admin.Read(s.Accessor("{email} = ?", []string{"name", "version"}), email).Rows()
	if diff := cmp.Diff([]map[string]string{want}, got); diff != "" {
		t.Error(diff)
	}
}

func TestImportByKeyIsRepeatable(t *testing.T) {
	t.Parallel()
	st.RunOnBothStacks(t, func(t *testing.T, s *st.Server) {
		post := importThrough(s)
		var rows [][]string
		for i := range 150 {
			rows = append(rows, []string{fmt.Sprintf("User%d@example.com", i), fmt.Sprintf("User %d", i), fmt.Sprintf("%04d", i)})
		}
		wantImported(t, post(st.J{"key": "email", "dry_run": true}, rows...), "written false: {Created:150 Updated:0 Unchanged:0}")
		wantImported(t, post(st.J{"key": "email"}, rows[:100]...), "written true: {Created:100 Updated:0 Unchanged:0}")
		rows[0][1], rows[1][1] = "Renamed", ""
		wantImported(t, post(st.J{"key": "email"}, rows...), "written true: {Created:50 Updated:1 Unchanged:99}")
		wantImported(t, post(st.J{"key": "name"}, rows[2:]...), "written true: {Created:0 Updated:0 Unchanged:148}")
		wantStoredUser(t, s, "user0@example.com", map[string]string{"name": "Renamed", "version": "1"})
		wantStoredUser(t, s, "user1@example.com", map[string]string{"name": "User 1", "version": "0"})
		wantImported(t, post(st.J{"key": "email", "purposes": []string{"marketing"}}, rows[5]), "written true: {Created:0 Updated:1 Unchanged:0}")
	})
}

func TestImportNamesEachBadRow(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	s.AddUsers(st.J{"email": "twin@example.com"}, st.J{"email": "twin@example.com"},
		st.J{"email": "locked@example.com", "name": "Locked", "external_alias": "taken"})
	post := importThrough(s, st.J{"access_policy": st.ID(s.ScriptPolicy(`return context.user.name !== "Locked"`))})
	rows := [][]string{
		{"new@example.com", "New", ""}, {"NEW@example.com", "Again", ""}, {"twin@example.com", "", ""},
		{"locked@example.com", "Open", ""}, {"other@example.com", "", "taken"}, {"", "Keyless", ""}, {"short"},
	}
	bad := []string{
		"1 duplicate: email: an earlier row has the same value",
		"2 ambiguous: email: matches several users",
		"3 denied: the mutator's policy denies it",
		"4 clash: external_alias: is unique, and another user has this value",
		"5 invalid: email: is the key, and is empty",
		"6 invalid: has 1 cells for 3 columns",
	}
	wantImported(t, post(st.J{"key": "email"}, rows...), append([]string{"written false: {Created:1 Updated:0 Unchanged:0}"}, bad...)...)
	wantImported(t, post(st.J{"key": "email", "skip_bad_rows": true}, rows...), append([]string{"written true: {Created:1 Updated:0 Unchanged:0}"}, bad...)...)
	wantStoredUser(t, s, "new@example.com", map[string]string{"name": "New", "version": "0"})

	post(st.J{"key": "nickname"}).Want(http.StatusBadRequest, "is not among the columns")
	post(st.J{"columns": []string{"nickname"}}).Want(http.StatusBadRequest, "is not a column of")
	post(st.J{"purposes": []string{"supprt"}}).Want(http.StatusBadRequest, "did you mean")
}

func TestImportKeepsGivenIDs(t *testing.T) {
	t.Parallel()
	const id = "00000000-0000-4000-8000-000000000001"
	s := st.Start(t)
	post, columns := importThrough(s), []string{"id", "name"}
	wantImported(t, post(st.J{"columns": columns}, []string{id, "First"}), "written true: {Created:1 Updated:0 Unchanged:0}")
	wantImported(t, post(st.J{"columns": columns}, []string{id, "Second"}),
		"written false: {Created:0 Updated:0 Unchanged:0}", "0 clash: id: is unique, and another user has this value")
	wantImported(t, post(st.J{"columns": columns, "key": "id"}, []string{id, "Third"}), "written true: {Created:0 Updated:1 Unchanged:0}")
	s.Admin.Get("/authn/users/"+id).Want(http.StatusOK, "Third")
}

func TestImportTellsOfSilentLimits(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		limits := st.J{"max_executions": 2, "max_execution_duration_seconds": 30, "max_results_per_execution": 1}
		post := importThrough(s, st.Name("limited"), st.J{"access_policy": st.ID(s.Policy(st.J{"thresholds": limits}))})
		row := []string{"a@example.com", "A", ""}
		s.Admin.Get("/admin/import/limited").Want(http.StatusOK, `"max_rows":1}`)
		for range 3 {
			post(st.J{"dry_run": true}, row).Want(http.StatusOK)
		}
		post(nil, row, row).Want(http.StatusBadRequest, "result threshold exceeded")
		post(nil, row).Want(http.StatusOK)
		post(nil, row).Want(http.StatusTooManyRequests, "rate threshold exceeded")
		wantStoredUser(t, s, row[0], map[string]string{"name": "A", "version": "0"})
		time.Sleep(31 * time.Second)
		post(nil, row).Want(http.StatusOK)
	})
}

func TestADryRunIsNotLoggedAsAnExecution(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		post := importThrough(s, st.Name("Load"))
		post(st.J{"dry_run": true}, []string{"a@example.com", "A", ""}).Want(http.StatusOK)
		st.WantAudit(t, s, "resource=Load", st.AuditEntry{Action: "create", Outcome: "allowed", Count: 1},
			st.AuditEntry{Action: "request", Outcome: "allowed", Count: 1, Notes: []string{"dry run of an import"}})
	})
}
