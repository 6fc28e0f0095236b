package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"time"

	"github.com/google/uuid"

	"github.com/sluice-vault/sluice/client"
)

type usersCommand struct {
	Find     findUsersCommand    `cmd:"" help:"Print the ids of the users who hold a value."`
	Export   exportUserCommand   `cmd:"" help:"Print all that is held of a user, and who used it."`
	Erase    eraseUserCommand    `cmd:"" help:"Remove a user for good."`
	Erasures listErasuresCommand `cmd:"" help:"Print the id and time of every erasure."`
}

func (*usersCommand) Help() string {
	return `Examples:

  ID=$(sluice users find email customer0042@example.com)
  sluice users export "$ID" > customer0042.json
  sluice users erase "$ID"
  sluice users erasures > erasures.txt`
}

type findUsersCommand struct {
	Column string `arg:"" help:"Its name."`
	Value  string `arg:"" help:"What it holds."`
	JSON   bool   `name:"json" help:"Print JSON."`
	remoteFlags
}

func (c *findUsersCommand) Run(ctx context.Context, term terminal) error {
	server, err := c.connect()
	if err != nil {
		return err
	}
	ids, err := server.FindUsers(ctx, client.Ref(c.Column), c.Value)
	if err != nil {
		return err
	}
	if len(ids) > 0 {
		return printUserIDs(term, ids, c.JSON)
	}
	var retained struct {
		IDs []string `json:"user_ids"`
	}
	search := map[string]any{"column": client.Ref(c.Column), "value": c.Value, "soft_deleted": true}
	if err := server.Do(ctx, http.MethodPost, "/admin/users/actions/find", search, &retained); err != nil {
		return fmt.Errorf("no user has that %s now, and the search of soft-deleted values failed: %w", printable(c.Column), err)
	}
	if len(retained.IDs) == 0 {
		fmt.Fprintf(term.log, "No user has that %s, live or soft-deleted.\n", printable(c.Column))
	} else {
		fmt.Fprintf(term.log, "That %s is held only as a soft-deleted value: the user was deleted, or the value was replaced or removed.\n", printable(c.Column))
	}
	return printUserIDs(term, retained.IDs, c.JSON)
}

// printUserIDs prints one to a line, and nothing else, for a shell to take up.
func printUserIDs(term terminal, ids []string, asJSON bool) error {
	if asJSON {
		return printJSON(term, map[string][]string{"user_ids": append([]string{}, ids...)})
	}
	return printLines(term, ids)
}

// userID is an argument that must be a UUID.
type userID string

func (id *userID) UnmarshalText(text []byte) error {
	parsed, err := uuid.ParseBytes(text)
	if err != nil {
		return errors.New("must be one user's id, a UUID; `sluice users find COLUMN VALUE` gives it")
	}
	*id = userID(parsed.String())
	return nil
}

type exportUserCommand struct {
	ID userID `arg:"" help:"The user's id."`
	remoteFlags
}

func (c *exportUserCommand) Run(ctx context.Context, term terminal) error {
	server, err := c.connect()
	if err != nil {
		return err
	}
	document, err := server.ExportUser(ctx, string(c.ID))
	if err != nil {
		return err
	}
	return printJSON(term, document)
}

type eraseUserCommand struct {
	ID  userID `arg:"" help:"The user's id."`
	Yes bool   `help:"Do not ask first."`
	remoteFlags
}

func (c *eraseUserCommand) Run(ctx context.Context, term terminal) error {
	server, err := c.connect()
	if err != nil {
		return err
	}
	if !c.Yes {
		if !onTerminal(os.Stdin) {
			return errors.New("nothing was erased: there is no terminal to ask at; add --yes to erase without being asked")
		}
		if !agrees(ctx, os.Stdin, term, fmt.Sprintf("Erase the user %s at %s? This cannot be undone.", c.ID, c.URL)) {
			return errors.New("nothing was erased")
		}
	}
	if err := server.EraseUser(ctx, string(c.ID)); err != nil {
		return err
	}
	_, err = fmt.Fprintf(term.out, "Erased the user %s.\n", c.ID)
	return err
}

type listErasuresCommand struct {
	JSON bool `name:"json" help:"Print JSON."`
	remoteFlags
}

// Run prints what `sluice restore --erasures` reads.
func (c *listErasuresCommand) Run(ctx context.Context, term terminal) error {
	server, err := c.connect()
	if err != nil {
		return err
	}
	erasures, err := server.Erasures(ctx)
	if err != nil {
		return err
	}
	if c.JSON {
		return printJSON(term, append([]client.Erasure{}, erasures...))
	}
	lines := make([]string, len(erasures))
	for i, erasure := range erasures {
		lines[i] = erasure.ID + " " + erasure.Time.Format(time.RFC3339Nano)
	}
	return printLines(term, lines)
}
