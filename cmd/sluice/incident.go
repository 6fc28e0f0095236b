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
	Since  moment `placeholder:"TIME" help:"From this time, or from this long ago, such as 24h or 7d."`
	Until  moment `placeholder:"TIME" help:"Up to this time."`
	Format string `default:"table" enum:"table,csv,json" help:"table, csv or json."`
	JSON   bool   `name:"json" help:"The same as --format json."`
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
	server, err := c.connect()
	if err != nil {
		return err
	}
	if c.Format == "csv" {
		return c.streamCSV(ctx, term, server)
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
				r.ID, list(r.Columns), list(r.MaskedColumns), list(r.ChangedColumns), r.First.Format(time.RFC3339), r.Last.Format(time.RFC3339),
			})
		}
		if err := printTable(term, []string{"RECORD", "SHOWN", "MASKED", "CHANGED", "FIRST", "LAST"}, rows); err != nil {
			return err
		}
	}
	_, err := fmt.Fprintf(term.out, "Records reached by %s: %d\n", nameSubject(report.Subject, report.Issuer, report.ClientName), len(report.Records))
	return err
}

func (c *incidentCommand) streamCSV(ctx context.Context, term terminal, server *client.Client) error {
	query := url.Values{"subject": {c.Subject}, "issuer": {c.Issuer}, "since": {c.Since.String()}, "until": {c.Until.String()}}
	// A table has no place for a warning, so that is asked for apart.
	var summary struct{ Warning string }
	if err := server.Do(ctx, http.MethodGet, "/admin/incident?limit=1&"+query.Encode(), nil, &summary); err != nil {
		return err
	}
	table, err := server.Stream(ctx, http.MethodGet, "/admin/incident?format=csv&"+query.Encode(), nil)
	if err != nil {
		return err
	}
	defer table.Close()
	if _, err := io.Copy(term.out, table); err != nil {
		return fmt.Errorf("the report is incomplete: %w", err)
	}
	warn(term, summary.Warning)
	return nil
}
