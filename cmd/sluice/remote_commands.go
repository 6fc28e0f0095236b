package main

import (
	"fmt"
	"os"
	"strings"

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
	Exposure  exposureCommand  `cmd:"" help:"Tell how many records one account could take."`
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

// hasCredentials is true even if only an id or only a secret is set, so that the missing half is reported.
func (f remoteFlags) hasCredentials() bool {
	return f.ClientID != "" || isSet(clientSecretVariable) || isSet(bearerTokenVariable)
}

func (f remoteFlags) connect() (*client.Client, error) {
	config, err := f.config()
	if err != nil {
		return nil, err
	}
	return client.New(config)
}

// config prefers a bearer token to a client's credentials. A shell may well hold both, and the client often has more rights.
func (f remoteFlags) config() (client.Config, error) {
	token, err := secretIn(bearerTokenVariable)
	if err != nil {
		return client.Config{}, err
	}
	if _, set := os.LookupEnv(bearerTokenVariable); set || token != "" {
		return f.bearing(token, bearerTokenVariable)
	}
	return f.signingIn()
}

// bearing refuses an empty token, which comes of a script that has failed to get one.
func (f remoteFlags) bearing(token, source string) (config client.Config, err error) {
	if token = strings.TrimSpace(token); token == "" {
		err = fmt.Errorf("%w: %s is empty; give it a token, or leave it out", client.ErrUnauthenticated, source)
	} else if strings.ContainsFunc(token, func(c rune) bool { return c <= ' ' || c > '~' }) {
		err = fmt.Errorf("%w: %s must be a JWT alone, on one line and without the word Bearer", client.ErrUnauthenticated, source)
	}
	return client.Config{URL: f.URL, BearerToken: token}, err
}

func (f remoteFlags) signingIn() (client.Config, error) {
	secret, err := secretIn(clientSecretVariable)
	if err == nil && (f.ClientID == "" || secret == "") {
		err = fmt.Errorf("%w: set SLUICE_CLIENT_ID and %s to a client's credentials", client.ErrUnauthenticated, clientSecretVariable)
	}
	return client.Config{URL: f.URL, ClientID: f.ClientID, ClientSecret: secret}, err
}
