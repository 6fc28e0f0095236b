package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/text/period"
)

type rotateClientCommand struct {
	Client string          `arg:"" help:"Its id or name."`
	Grace  period.Duration `placeholder:"DURATION" help:"How long the old secret and its tokens still work, such as 10m or 2d (default not at all)."`
	JSON   bool            `name:"json" help:"Print JSON."`
	remoteFlags
}

func (*rotateClientCommand) Help() string {
	return `The client keeps its id, and so its counts and its history.

Examples:

  sluice clients rotate helpdesk
  sluice clients rotate billing --grace 1h`
}

func (c *rotateClientCommand) Validate() error {
	if time.Duration(c.Grace) > auth.MaxGrace {
		return errors.New("--grace can be at most 30d")
	}
	return nil
}

func (c *rotateClientCommand) Run(ctx context.Context, term terminal) error {
	server, err := c.connect()
	if err != nil {
		return err
	}
	found, err := findClient(ctx, server, c.Client)
	if err != nil {
		return err
	}
	var rotated clientEntry
	body := map[string]int64{"grace_seconds": period.Seconds(time.Duration(c.Grace))}
	if err := server.Do(ctx, http.MethodPost, clientPath(found)+"/actions/rotate", body, &rotated); err != nil {
		return err
	}
	if c.JSON {
		return printJSON(term, rotated)
	}
	old := "no longer work"
	if !rotated.GraceEnds.IsZero() {
		old = "work until " + rotated.GraceEnds.Format(time.RFC3339)
	}
	fmt.Fprintf(term.log, "The client %s has a new secret, which is shown this once. The old one and its tokens %s.\n", printable(rotated.Name), old)
	return rotated.printCredentials(term)
}
