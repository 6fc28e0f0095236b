package main

import (
	"encoding/json"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sluice-vault/sluice/client"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

func TestIncidentPrintsEveryPageInEachFormat(t *testing.T) {
	const customers = 1501 // One more than a page holds.
	s := serveForCommands(t)
	s.AddUsers(slices.Repeat([]st.J{{"name": "Test Customer"}}, customers)...)
	s.Accessor("ALL", []string{"id"}, st.J{"name": "All"})
	launch(t, "read", "All", "--user-token", s.NewClient(st.J{"name": "thief"}).Token).wantExit(0)

	table := launch(t, "incident", "thief", "--since", "7d").wantExit(0).out.String()
	wantTexts(t, table, "RECORD", "Records reached by the client thief: 1501\n")
	rows := launch(t, "incident", "thief", "--format", "csv").wantExit(0).out.String()
	st.ExpectEqual(t, "lines of CSV", strings.Count(rows, "\n"), 1+customers)
	var report struct {
		client.Incident
		Total int `json:"total_records"`
	}
	must(t, json.Unmarshal([]byte(launch(t, "incident", "thief", "--json").wantExit(0).out.String()), &report))
	st.ExpectEqual(t, "the report", []any{report.Total, report.Complete, report.Records[customers-1].Columns}, []any{customers, true, []string{"id"}})

	wantOutput(t, launch(t, "incident", "thief", "--until", "1h").wantExit(0), "Records reached by the client thief: 0\n")
	for _, format := range []string{"table", "csv", "json"} {
		launch(t, "incident", "thiek", "--format", format).wantExit(0, "never been seen")
	}
}

func TestADeletedClientsNameLeadsToItsID(t *testing.T) {
	s := serveForCommands(t)
	s.AddUsers(st.J{"name": "Test Customer"})
	gone := s.NewClient(st.J{"name": "first"})
	gone.Read(s.Accessor("ALL", []string{"id"})).Want(http.StatusOK)
	s.Admin.Put("/admin/clients/"+gone.ID, st.J{"name": "gone"}).Want(http.StatusOK)
	launch(t, "incident", "first").wantExit(0, `now named "gone"`, gone.ID)

	launch(t, "clients", "delete", "gone").wantExit(0, "sluice incident "+gone.ID)
	st.ExpectEqual(t, "entries", strings.Count(launch(t, "audit", "list", "--resource", "gone").wantExit(0).out.String(), gone.ID), 2)
	for _, name := range []string{"first", " Gone"} {
		if told := launch(t, "incident", name, "--format", "csv").wantExit(0, "deleted", gone.ID).log.String(); strings.Contains(told, "never been seen") {
			t.Errorf("got the warning %q", told)
		}
	}
	heir := s.NewClient(st.J{"name": "gone"})
	launch(t, "incident", "gone").wantExit(0, "deleted", gone.ID)
	st.ExpectEqual(t, "the warning for an id", launch(t, "incident", heir.ID).wantExit(0).log.String(), "")
	wantTexts(t, launch(t, "incident", gone.ID).wantExit(0).out.String(), ": 1\n")
}

func TestAnIncidentUntilADateIncludesThatDay(t *testing.T) {
	s := serveForCommands(t)
	s.AddUsers(st.J{"name": "Test Customer"})
	from := time.Now().UTC().Format(time.DateOnly)
	s.NewClient(st.J{"name": "eve"}).Read(s.Accessor("ALL", []string{"id"})).Want(http.StatusOK)
	to := time.Now().UTC().Format(time.DateOnly)

	wantTexts(t, launch(t, "incident", "eve", "--since", from, "--until", to).wantExit(0).out.String(), "eve: 1\n")
	s.Admin.Get("/admin/incident?subject=eve&since="+from+"&until="+to).Want(http.StatusOK, `"total_records":1`)
	s.Admin.Get("/admin/subjects?since="+from+"&until="+to).Want(http.StatusOK, `"eve"`)
	launch(t, "incident", "eve", "--since", "2026-01-02", "--until", "2026-01-01").wantExit(exitFailed, "before until")
	launch(t, "incident", "eve", "--since", "2999-01-01").wantExit(exitFailed, "future")
	launch(t, "incident", "eve", "--until", "9999-12-31").wantExit(0)
	// The log's own commands keep the meaning that they were released with.
	wantOutput(t, launch(t, "audit", "export", "--subject", "eve", "--since", from, "--until", from).wantExit(0, "leaves out that day"), "")
}

func TestAnIncidentBlamesAnIssuerThatIsNotTrusted(t *testing.T) {
	serveForCommands(t)
	told := launch(t, "incident", "operator", "--issuer", "https://typo.example.com").wantExit(0, `"https://typo.example.com" is not trusted`).log.String()
	if strings.Contains(told, "never been seen") {
		t.Errorf("got the warning %q", told)
	}
}
