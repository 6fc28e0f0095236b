package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/alecthomas/kong"

	"github.com/sluice-vault/sluice/client"
	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/storage"
)

type auditCommand struct {
	List   listAuditCommand   `cmd:"" help:"Show the newest entries."`
	Export exportAuditCommand `cmd:"" help:"Write entries as JSON Lines or CSV, oldest first."`
	Verify verifyAuditCommand `cmd:"" help:"Check that no entry was edited or removed."`
}

func (*auditCommand) Help() string {
	return `Examples:

  sluice audit list --subject agent-7
  sluice audit export --format csv --since 168h > week.csv
  sluice audit verify --data /var/lib/sluice`
}

type auditFilterFlags struct {
	Subject  string `help:"Only this subject's. A client's name will do."`
	Issuer   string `placeholder:"URL" help:"Only those of this issuer's subjects."`
	Resource string `placeholder:"NAME" help:"Only those of this resource, by name or id."`
	Record   string `placeholder:"RECORD" help:"Only those that touched this record: an id, or a source and key such as shop:42."`
	Outcome  string `help:"Only allowed, denied, execution_limited, result_limited, guard_refused or error."`
	Since    string `placeholder:"TIME" help:"From this time, or from this long ago, such as 24h."`
	Until    string `placeholder:"TIME" help:"Up to this time."`
}

// query has the filters, and one more parameter.
func (f auditFilterFlags) query(name, value string) string {
	return url.Values{
		"subject": {f.Subject}, "issuer": {f.Issuer}, "resource": {f.Resource}, "record": {f.Record},
		"outcome": {f.Outcome}, "since": {f.Since}, "until": {f.Until}, name: {value},
	}.Encode()
}

func (f auditFilterFlags) warnOfFilters(ctx context.Context, term terminal, server *client.Client) {
	if end, isDate := audit.EndOfDay(f.Until); isDate {
		warn(term, fmt.Sprintf("--until %s leaves out that day; to include it, give %s", f.Until, end.Format(time.RFC3339)))
	}
	warnOfSubject(ctx, term, server, client.Subject{Name: f.Subject, Issuer: f.Issuer})
}

type listAuditCommand struct {
	auditFilterFlags
	Limit int  `default:"50" help:"How many, up to 1500."`
	JSON  bool `name:"json" help:"Print JSON."`
	remoteFlags
}

func (c *listAuditCommand) Run(ctx context.Context, term terminal) error {
	server, err := c.connect()
	if err != nil {
		return err
	}
	var page struct{ Data []audit.Listed }
	if err := server.Do(ctx, http.MethodGet, "/admin/audit?"+c.query("limit", strconv.Itoa(c.Limit)), nil, &page); err != nil {
		return err
	}
	defer c.warnOfFilters(ctx, term, server)
	if c.JSON {
		return printJSON(term, page.Data)
	}
	nameClientResources(ctx, server, page.Data)
	var rows [][]string
	for _, e := range page.Data {
		rows = append(rows, []string{
			e.Time.Format(time.RFC3339), cmp.Or(e.SubjectName, e.Subject), cmp.Or(e.ClientName, e.Client, "-"),
			string(e.Action), e.Kind, e.Name, string(e.Outcome), strconv.Itoa(e.Count), strconv.Itoa(len(e.Records)),
		})
	}
	return printTable(term, []string{"TIME", "SUBJECT", "CLIENT", "ACTION", "KIND", "RESOURCE", "OUTCOME", "CALLS", "RECORDS"}, rows)
}

// nameClientResources puts names in the place of the ids of clients that were changed or suspended.
func nameClientResources(ctx context.Context, server *client.Client, entries []audit.Listed) {
	clients := sync.OnceValue(func() []clientEntry {
		all, _ := listClients(ctx, server) // Only an admin may, and others see the ids.
		return all
	})
	for i, e := range entries {
		if kind := catalog.Kind(e.Kind); kind == catalog.KindClient || kind == catalog.KindSuspension {
			if at := slices.IndexFunc(clients(), func(c clientEntry) bool { return c.ID == e.Name }); at >= 0 {
				entries[i].Name = clients()[at].Name
			}
		}
	}
}

type exportAuditCommand struct {
	auditFilterFlags
	Format string `default:"jsonl" enum:"jsonl,csv" help:"jsonl or csv."`
	remoteFlags
}

func (c *exportAuditCommand) Run(ctx context.Context, term terminal) error {
	server, err := c.connect()
	if err != nil {
		return err
	}
	export, err := server.Stream(ctx, http.MethodGet, "/admin/audit/export?"+c.query("format", c.Format), nil)
	if err != nil {
		return err
	}
	defer export.Close()
	if _, err := io.Copy(term.out, export); err != nil {
		return fmt.Errorf("the export is incomplete: %w", err)
	}
	c.warnOfFilters(ctx, term, server)
	return nil
}

type verifyAuditCommand struct {
	JSON bool `name:"json" help:"Print JSON."`
	keeperFlags
}

func (r remoteKeeper) VerifyAudit(ctx context.Context) (check storage.AuditCheck, err error) {
	err = r.server.Do(ctx, http.MethodGet, "/admin/audit/verify", nil, &check)
	return check, err
}

func (c *verifyAuditCommand) Run(ctx context.Context, line *kong.Context, term terminal) error {
	return c.withKeeper(ctx, line, term, func(ctx context.Context, store keeper) error {
		check, err := store.VerifyAudit(ctx)
		if err == nil && c.JSON {
			err = printJSON(term, check)
		}
		if err != nil {
			return err
		}
		if !check.Intact {
			return fmt.Errorf("%w: %s", errFindings, check.Problem)
		}
		if !c.JSON {
			fmt.Fprintf(term.out, "The audit log is intact: %d entries, and the last id is %d.\n", check.Entries, check.LastID)
		}
		return nil
	})
}
