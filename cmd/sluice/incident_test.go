package main

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"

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
