package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"

	"github.com/sluice-vault/sluice/client"
)

type mcpCommand struct {
	remoteFlags
}

func (*mcpCommand) Help() string {
	return `An agent starts it, and speaks the Model Context Protocol on its standard input and output.
It needs a client with the scope data, and refuses an admin.

Example:

  SLUICE_CLIENT_ID=… SLUICE_CLIENT_SECRET=… sluice mcp --url https://sluice.example.com`
}

func (c *mcpCommand) Run(ctx context.Context, term terminal) error {
	config, err := c.config()
	if err != nil {
		return err
	}
	config.HTTPClient = http.DefaultClient
	return relayMCP(ctx, config, os.Stdin, term)
}

// relayMCP runs until its input ends. It outlasts a server that is down, even at the start.
func relayMCP(ctx context.Context, config client.Config, in io.Reader, term terminal) error {
	server, err := newMCPServer(config)
	if err != nil {
		return err
	}
	switch err := server.check(ctx); {
	case errors.Is(err, client.ErrUnavailable):
		fmt.Fprintf(term.log, "sluice: %v; each request will try again\n", err)
	case err != nil:
		return err
	}
	return newMCPRelay(server, term).run(ctx, in)
}
