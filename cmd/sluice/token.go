package main

import (
	"context"
	"fmt"

	"github.com/sluice-vault/sluice/client"
)

type tokenCommand struct {
	JSON bool `name:"json" help:"Print JSON."`
	remoteFlags
}

func (*tokenCommand) Help() string {
	return `Example:

  curl -H "Authorization: Bearer $(sluice token)" "$SLUICE_URL/admin/usage"`
}

func (c *tokenCommand) Run(ctx context.Context, term terminal) error {
	config, err := c.signingIn()
	if err != nil {
		return err
	}
	server, err := client.New(config)
	if err != nil {
		return err
	}
	token, err := server.Token(ctx)
	if err != nil {
		return err
	}
	if c.JSON {
		return printJSON(term, map[string]string{"access_token": token})
	}
	_, err = fmt.Fprintln(term.out, token)
	return err
}
