package main

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/sluice-vault/sluice/client"
	"github.com/sluice-vault/sluice/internal/catalog"
)

const clientsPath = "/admin/clients"

type clientsCommand struct {
	List   listClientsCommand  `cmd:"" help:"List the clients."`
	Create createClientCommand `cmd:"" help:"Make a client, and print its secret once."`
	Rotate rotateClientCommand `cmd:"" help:"Give a client a new secret, and print it once."`
	Delete deleteClientCommand `cmd:"" help:"Delete a client, and end its sign-in tokens."`
}

func (*clientsCommand) Help() string {
	return `Examples:

  sluice clients create helpdesk
  sluice clients create billing --scope data,tokens --claim tenant_id=42
  sluice clients list
  sluice clients rotate helpdesk --grace 1h
  sluice clients delete helpdesk`
}

type clientEntry struct {
	ID        string                     `json:"client_id"`
	Secret    string                     `json:"client_secret,omitempty"`
	Name      string                     `json:"name"`
	Scopes    []string                   `json:"scopes"`
	Claims    map[string]json.RawMessage `json:"claims"`
	Created   string                     `json:"created"`
	Rotated   time.Time                  `json:"rotated,omitzero"`
	GraceEnds time.Time                  `json:"grace_ends,omitzero"`
}

func (e clientEntry) printCredentials(term terminal) error {
	_, err := fmt.Fprintf(term.out, "export SLUICE_CLIENT_ID=%s\nexport %s=%s\n", shellWord(e.ID), clientSecretVariable, shellWord(e.Secret))
	return err
}

type listClientsCommand struct {
	JSON bool `name:"json" help:"Print JSON."`
	remoteFlags
}

func (c *listClientsCommand) Run(ctx context.Context, term terminal) error {
	server, err := c.connect()
	if err != nil {
		return err
	}
	clients, err := listClients(ctx, server)
	if err != nil {
		return err
	}
	if c.JSON {
		return printJSON(term, clients)
	}
	var rows [][]string
	for _, entry := range clients {
		rows = append(rows, []string{entry.Name, entry.ID, strings.Join(entry.Scopes, ","), entry.Created})
	}
	return printTable(term, []string{"NAME", "ID", "SCOPES", "CREATED"}, rows)
}

func listClients(ctx context.Context, server *client.Client) (all []clientEntry, err error) {
	for cursor := ""; ; {
		var page struct {
			Data    []clientEntry
			HasNext bool `json:"has_next"`
			Next    string
		}
		query := url.Values{"limit": {"1500"}, "sort_key": {"name"}, "starting_after": {cursor}}
		if err := server.Do(ctx, http.MethodGet, clientsPath+"?"+query.Encode(), nil, &page); err != nil {
			return nil, err
		}
		if all, cursor = append(all, page.Data...), page.Next; !page.HasNext {
			return all, nil
		}
	}
}

type createClientCommand struct {
	Name   string            `arg:"" help:"What to call it."`
	Scopes []string          `name:"scope" default:"data" placeholder:"SCOPE" help:"Any of data, tokens, guards, audit and admin (default ${default})."`
	Claims map[string]string `name:"claim" mapsep:"none" placeholder:"NAME=TEXT" help:"A claim for its tokens, which policies can check. Repeat it for each."`
	JSON   bool              `name:"json" help:"Print JSON."`
	remoteFlags
}

func (c *createClientCommand) Run(ctx context.Context, term terminal) error {
	server, err := c.connect()
	if err != nil {
		return err
	}
	var made clientEntry
	if err := server.Do(ctx, http.MethodPost, clientsPath, map[string]any{"name": c.Name, "scopes": c.Scopes, "claims": c.Claims}, &made); err != nil {
		return err
	}
	if c.JSON {
		return printJSON(term, made)
	}
	fmt.Fprintf(term.log, "Made the client %s. Its secret is shown this once.\n", printable(made.Name))
	return made.printCredentials(term)
}

type deleteClientCommand struct {
	Client string `arg:"" help:"Its id or name."`
	remoteFlags
}

func (c *deleteClientCommand) Run(ctx context.Context, term terminal) error {
	server, err := c.connect()
	if err != nil {
		return err
	}
	doomed, err := findClient(ctx, server, c.Client)
	if err != nil {
		return err
	}
	if err := server.Do(ctx, http.MethodDelete, clientPath(doomed), nil, nil); err != nil {
		return err
	}
	_, err = fmt.Fprintf(term.out, "Deleted the client %s.\n", printable(doomed.Name))
	fmt.Fprintf(term.log, "Its calls stay in the audit log under its id: sluice incident %s\n", shellWord(doomed.ClientID))
	return err
}

func clientPath(c *catalog.Client) string { return clientsPath + "/" + url.PathEscape(c.ClientID) }

// findClient chooses as the server would. A name such as "a/b" could not go in a path.
func findClient(ctx context.Context, server *client.Client, idOrName string) (*catalog.Client, error) {
	entries, err := listClients(ctx, server)
	if err != nil {
		return nil, err
	}
	clients := make([]*catalog.Client, len(entries))
	for i, entry := range entries {
		clients[i] = &catalog.Client{Meta: catalog.Meta{Name: entry.Name}, ClientID: entry.ID}
	}
	switch called := catalog.ClientsCalled(clients, idOrName); len(called) {
	case 0:
		return nil, fmt.Errorf("no client has the id or name %q; see `sluice clients list`", idOrName)
	case 1:
		return called[0], nil
	default:
		return nil, fmt.Errorf("%d clients are named %q; give one of their ids: %s", len(called), idOrName, catalog.ClientIDs(called))
	}
}
