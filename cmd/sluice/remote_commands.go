package main

import (
	"fmt"

	"github.com/sluice-vault/sluice/client"
)

const clientSecretVariable = "SLUICE_CLIENT_SECRET"

// remoteCommands call a running server.
type remoteCommands struct {
	Guards   guardsCommand   `cmd:"" help:"Work with guards."`
	Audit    auditCommand    `cmd:"" help:"Read, export and verify the audit log."`
	Exposure exposureCommand `cmd:"" help:"Tell how many records one account could take in an hour."`
	Import   importCommand   `cmd:"" help:"Create and update users from a file."`
}

// remoteFlags say where the server is, and who calls it.
type remoteFlags struct {
	URL      string `name:"url" default:"http://127.0.0.1:8080" placeholder:"URL" help:"The server (default ${default})."`
	ClientID string `placeholder:"ID" help:"Client to sign in as. Its secret is read from SLUICE_CLIENT_SECRET."`
}

func (f remoteFlags) connect() (*client.Client, error) {
	secret, err := secretIn(clientSecretVariable)
	if err != nil {
		return nil, err
	}
	if f.ClientID == "" || secret == "" {
		return nil, fmt.Errorf("%w: set SLUICE_CLIENT_ID and %s to a client's credentials", client.ErrUnauthenticated, clientSecretVariable)
	}
	return client.New(client.Config{URL: f.URL, ClientID: f.ClientID, ClientSecret: secret})
}
