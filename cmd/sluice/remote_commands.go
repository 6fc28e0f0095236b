package main

import (
	"fmt"
	"os"

	"github.com/sluice-vault/sluice/client"
)

const (
	clientSecretVariable = "SLUICE_CLIENT_SECRET"
	bearerTokenVariable  = "SLUICE_BEARER_TOKEN"
)

// remoteCommands call a running server.
type remoteCommands struct {
	Guards    guardsCommand    `cmd:"" help:"Work with guards."`
	Audit     auditCommand     `cmd:"" help:"Read, export and verify the audit log."`
	Exposure  exposureCommand  `cmd:"" help:"Tell how many records one account could take in an hour."`
	Import    importCommand    `cmd:"" help:"Create and update users from a file."`
	Users     usersCommand     `cmd:"" help:"Find, export and erase one person."`
	Suspend   suspendCommand   `cmd:"" help:"Shut a subject out."`
	Unsuspend unsuspendCommand `cmd:"" help:"Let a subject back in."`
	Incident  incidentCommand  `cmd:"" help:"Tell whose records a subject reached."`
}

// remoteFlags say where the server is, and who calls it.
type remoteFlags struct {
	URL      string `name:"url" default:"http://127.0.0.1:8080" placeholder:"URL" help:"The server (default ${default})."`
	ClientID string `placeholder:"ID" help:"Client to sign in as. Its secret is read from SLUICE_CLIENT_SECRET."`
}

// hasCredentials is true of a part of them too, so that a mistake is told and not passed over.
func (f remoteFlags) hasCredentials() bool {
	return f.ClientID != "" || isSet(clientSecretVariable) || isSet(bearerTokenVariable)
}

// connect puts a token before a client's credentials, which a shell may well hold too, and which often allow more.
func (f remoteFlags) connect() (*client.Client, error) {
	token, err := secretIn(bearerTokenVariable)
	if err != nil {
		return nil, err
	}
	if token != "" {
		return client.New(client.Config{URL: f.URL, BearerToken: token})
	}
	if _, set := os.LookupEnv(bearerTokenVariable); set { // A script has failed to get one.
		return nil, fmt.Errorf("%w: %s is empty; give it a token, or unset it", client.ErrUnauthenticated, bearerTokenVariable)
	}
	return f.signIn()
}

func (f remoteFlags) signIn() (*client.Client, error) {
	secret, err := secretIn(clientSecretVariable)
	if err != nil {
		return nil, err
	}
	if f.ClientID == "" || secret == "" {
		return nil, fmt.Errorf("%w: set SLUICE_CLIENT_ID and %s to a client's credentials", client.ErrUnauthenticated, clientSecretVariable)
	}
	return client.New(client.Config{URL: f.URL, ClientID: f.ClientID, ClientSecret: secret})
}
