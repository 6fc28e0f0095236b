package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/sluice-vault/sluice/client"
)

type incidentCommand struct {
	subjectFlags
	Since  moment     `placeholder:"TIME" help:"From this time, or from this long ago, such as 24h or 7d."`
	Until  lastMoment `placeholder:"TIME" help:"Up to this time, or to the end of this date in UTC."`
	Format string     `default:"table" enum:"table,csv,json" help:"table, csv or json."`
	JSON   bool       `name:"json" help:"The same as --format json."`
	remoteFlags
}

func (*incidentCommand) Help() string {
	return `It lists each record that the subject reached, with the columns that were shown
as they are, shown masked, and changed. It warns if part of the span has left the audit log.

Examples:

  sluice incident agent-7 --since 24h
  sluice incident agent-7 --since 2026-01-31T09:00:00Z --format csv > notify.csv`
}

func (c *incidentCommand) Run(ctx context.Context, term terminal) error {
	if c.Format == "csv" {
		return c.streamCSV(ctx, term)
	}
	server, err := c.connect()
	if err != nil {
		return err
	}
	report, err := server.Incident(ctx, c.who(), c.Since.time, c.Until.time)
	if err != nil {
		return err
	}
	if c.JSON || c.Format == "json" {
		err = printJSON(term, struct {
			Total int `json:"total_records"`
			client.Incident
		}{len(report.Records), report})
	} else {
		err = printIncident(term, report)
	}
	warn(term, report.Warning) // Last, where a long table does not hide it.
	return err
}

func printIncident(term terminal, report client.Incident) error {
	if len(report.Records) > 0 {
		list := func(columns []string) string { return cmp.Or(strings.Join(columns, ","), "-") }
		var rows [][]string
		for _, r := range report.Records {
			rows = append(rows, []string{
				r.ID, list(r.Columns), list(r.MaskedColumns), list(r.ChangedColumns), r.First.Format(time.RFC3339), r.Last.Format(time.RFC3339), r.Note,
			})
		}
		if err := printTable(term, []string{"RECORD", "SHOWN", "MASKED", "CHANGED", "FIRST", "LAST", "NOTE"}, rows); err != nil {
			return err
		}
	}
	_, err := fmt.Fprintf(term.out, "Records reached by %s: %d\n", nameSubject(report.Subject, report.Issuer, report.ClientName), len(report.Records))
	return err
}

func (c *incidentCommand) streamCSV(ctx context.Context, term terminal) error {
	config, err := c.config()
	if err != nil {
		return err
	}
	var told warningCatcher
	config.HTTPClient = &http.Client{Transport: &told}
	server, err := client.New(config)
	if err != nil {
		return err
	}
	query := url.Values{"subject": {c.Subject}, "issuer": {c.Issuer}, "since": {c.Since.String()}, "until": {c.Until.String()}, "format": {"csv"}}
	table, err := server.Stream(ctx, http.MethodGet, "/admin/incident?"+query.Encode(), nil)
	if err != nil {
		return err
	}
	defer table.Close()
	if _, err := io.Copy(term.out, table); err != nil {
		return fmt.Errorf("the report is incomplete: %w", err)
	}
	warn(term, told.warning)
	return nil
}

// warningCatcher keeps the warning that a CSV has in its reply's header.
type warningCatcher struct{ warning string }

func (w *warningCatcher) RoundTrip(request *http.Request) (*http.Response, error) {
	response, err := http.DefaultTransport.RoundTrip(request)
	if err == nil {
		w.warning = response.Header.Get("Sluice-Warning")
	}
	return response, err
}
