package main

import (
	"context"
	"encoding/json"
	"fmt"
	"strconv"
	"strings"

	"github.com/sluice-vault/sluice/client"
)

type traceCommand struct {
	queryFlags
	Limit  int         `placeholder:"N" help:"Stop after N records, at most 1500."`
	Claims policyFacts `placeholder:"JSON" help:"Claims that policies see in place of your own."`
	JSON   bool        `name:"json" help:"Print JSON."`
	callerFlags
}

func (*traceCommand) Help() string {
	return `It needs the scope admin. It is a real execution, which is counted and audited.

Examples:

  sluice trace GetCustomer customer0042@example.com
  sluice trace GetCustomer customer0042@example.com --claims '{"role": "support"}'
  sluice trace GetCustomer customer0042@example.com --user-token "$JWT"`
}

func (c *traceCommand) Run(ctx context.Context, term terminal) error {
	server, err := c.connectAsCaller()
	if err != nil {
		return err
	}
	trace, err := client.TraceRead[json.RawMessage](ctx, server, c.query(c.Limit), c.Claims.values)
	if err != nil {
		return err
	}
	result := readResult{trace.Rows, trace.Next}
	if c.JSON {
		return printJSON(term, struct {
			client.Trace[json.RawMessage]
			readResult
		}{trace, result})
	}
	if err := printTable(term, []string{"OUTCOME", trace.Outcome}, explainTrace(trace)); err != nil || len(result.Rows) == 0 {
		return err
	}
	fmt.Fprintln(term.out)
	return result.print(term, printRecords)
}

func explainTrace(trace client.Trace[json.RawMessage]) (rows [][]string) {
	if trace.Refusal != "" {
		rows = append(rows, []string{"A caller is told", trace.Refusal})
	}
	if len(trace.WouldBeLimited) > 0 {
		rows = append(rows, []string{"Shadow limits that would refuse", strings.Join(trace.WouldBeLimited, ", ")})
	}
	count := func(label string, records int) {
		if records > 0 {
			rows = append(rows, []string{label, strconv.Itoa(records)})
		}
	}
	rows = append(rows, []string{"Records looked at", strconv.Itoa(trace.Visited)})
	count("  without consent", trace.WithoutConsent)
	count("  without a value", trace.WithoutValue)
	count("  not matched", trace.NotMatched)
	for _, denial := range trace.Denied {
		count(fmt.Sprintf("  denied by %s (%s)", denial.Policy, denial.Template), denial.Records)
	}
	count("  permitted", trace.Permitted)
	for _, missing := range trace.Missing {
		count("No value in "+missing.Column, missing.NoValue)
		count("No consent for "+missing.Column, missing.NoConsent)
	}
	return rows
}
