package main

import (
	"context"
	"fmt"
	"net/http"
	"strconv"
	"strings"

	"github.com/sluice-vault/sluice/internal/watch/exposure"
)

type exposureCommand struct {
	Max       *int64 `placeholder:"N" help:"Exit with 3 if any resource is unbounded, or above N records an hour."`
	MaxPerDay *int64 `placeholder:"N" help:"Exit with 3 if a whole account is unbounded, or above N records a day."`
	Account   bool   `help:"Print only the figures for a whole account."`
	JSON      bool   `name:"json" help:"Print JSON: of the resources, or with --account of the account."`
	remoteFlags
}

func (*exposureCommand) Help() string {
	return "Example, as a step of a pipeline:\n\n  sluice exposure --max-per-day 200"
}

func (c *exposureCommand) Run(ctx context.Context, term terminal) error {
	server, err := c.connect()
	if err != nil {
		return err
	}
	var (
		list    struct{ Data []exposure.Exposure }
		account exposure.Account
	)
	if err := server.Do(ctx, http.MethodGet, "/admin/exposure", nil, &list); err != nil {
		return err
	}
	if err := server.Do(ctx, http.MethodGet, "/admin/exposure/account", nil, &account); err != nil {
		return err
	}
	if err := c.print(term, account, list.Data); err != nil {
		return err
	}
	over := 0
	for _, e := range list.Data {
		if exceeds(e.MaxRecordsPerHour, c.Max) {
			over++
		}
	}
	switch {
	case over > 0:
		return fmt.Errorf("%w: %d of %d can give one subject more than %d records an hour", errFindings, over, len(list.Data), *c.Max)
	case exceeds(account.MaxRecordsPerDay, c.MaxPerDay):
		return fmt.Errorf("%w: one account can reach more than %d records a day", errFindings, *c.MaxPerDay)
	}
	return nil
}

// exceeds takes a nil figure for unbounded, and a nil limit for none.
func exceeds(figure, limit *int64) bool { return limit != nil && (figure == nil || *figure > *limit) }

func (c *exposureCommand) print(term terminal, account exposure.Account, resources []exposure.Exposure) error {
	switch {
	case c.JSON && c.Account:
		return printJSON(term, account)
	case c.JSON:
		return printJSON(term, resources)
	}
	if fmt.Fprint(term.out, describeAccount(account)); c.Account {
		return nil
	}
	var rows [][]string
	for _, e := range resources {
		most, why := "unbounded", e.Reason+": "+e.Fix
		if e.MaxRecordsPerHour != nil {
			most, why = strconv.FormatInt(*e.MaxRecordsPerHour, 10), e.Reason
		}
		rows = append(rows, []string{e.Kind, e.Name, most, why})
	}
	fmt.Fprintln(term.out)
	return printTable(term, []string{"KIND", "NAME", "RECORDS AN HOUR", "WHY"}, rows)
}

func describeAccount(account exposure.Account) string {
	if account.MaxRecordsPerHour == nil || account.MaxRecordsPerDay == nil {
		return "One account is unbounded: " + printable(account.Reason) + ".\n"
	}
	text := fmt.Sprintf("One account can reach at most %d records an hour, and %d a day: %s.\n",
		*account.MaxRecordsPerHour, *account.MaxRecordsPerDay, printable(account.Reason))
	if len(account.ExceptedClients) > 0 {
		text += "That does not hold for the own calls of these clients: " + printable(strings.Join(account.ExceptedClients, ", ")) + ".\n"
	}
	return text
}
