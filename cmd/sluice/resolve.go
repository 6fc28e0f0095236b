package main

import (
	"context"
	"fmt"

	"github.com/sluice-vault/sluice/client"
)

type resolveCommand struct {
	Tokens   []string `arg:"" name:"token" help:"The tokens."`
	Purposes []string `name:"purpose" placeholder:"NAME" help:"Why the values are needed, for tokens by reference."`
	JSON     bool     `name:"json" help:"Print JSON."`
	callerFlags
}

func (*resolveCommand) Help() string {
	return `A token that is unknown, denied or limited gets no value, and the exit code is
then 3. The server does not tell which it was.

Examples:

  sluice resolve "$TOKEN"
  xargs sluice resolve --purpose support --json < tokens.txt`
}

type resolvedToken struct {
	Token string `json:"token"`
	Value string `json:"data"`
}

func refs(names []string) (all []client.Ref) {
	for _, name := range names {
		all = append(all, client.Ref(name))
	}
	return all
}

func (c *resolveCommand) Run(ctx context.Context, term terminal) error {
	server, err := c.connectAsCaller()
	if err != nil {
		return err
	}
	values, err := server.Resolve(ctx, c.Tokens, refs(c.Purposes)...)
	if err != nil {
		return err
	}
	var items []resolvedToken
	var rows [][]string
	missing := 0
	for i, value := range values {
		items, rows = append(items, resolvedToken{c.Tokens[i], value}), append(rows, []string{c.Tokens[i], value})
		if value == "" {
			missing++
		}
	}
	if c.JSON {
		err = printJSON(term, items)
	} else {
		err = printTable(term, []string{"TOKEN", "VALUE"}, rows)
	}
	if err == nil && missing > 0 {
		return fmt.Errorf("%w: no value for %d of %d: unknown, denied or limited", errFindings, missing, len(values))
	}
	return err
}
