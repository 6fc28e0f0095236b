package main

import (
	"encoding/json"
	"errors"
	"fmt"

	"github.com/sluice-vault/sluice/client"
)

// callerFlags say for whom a call is made, and what policies are told about it.
type callerFlags struct {
	Context policyFacts `placeholder:"JSON" help:"An object that policies see as context.client."`
	// UserToken is a pointer so that an empty one is refused, and not ignored.
	UserToken *string `placeholder:"JWT" help:"Act for the end user who holds this token, and count against them. Without a client's credentials, the token is sent alone."`
	remoteFlags
}

func (f callerFlags) connectAsCaller() (*client.Client, error) {
	config, err := f.config()
	alone := f.UserToken != nil && !f.hasCredentials()
	if alone {
		config, err = f.bearing(*f.UserToken, "--user-token")
	} else if err != nil && !f.hasCredentials() {
		err = fmt.Errorf("%w, or give your own token with --user-token", err)
	}
	if err != nil {
		return nil, err
	}
	server, err := client.New(config)
	if err != nil {
		return nil, err
	}
	if f.UserToken != nil && !alone {
		server = server.ActingFor(*f.UserToken)
	}
	return server.WithPolicyContext(f.Context.values), nil
}

type policyFacts struct{ values map[string]any }

// UnmarshalText keeps each value as it was typed, so that no large number is rounded.
func (p *policyFacts) UnmarshalText(text []byte) error {
	var given map[string]json.RawMessage
	if json.Unmarshal(text, &given) != nil {
		return errors.New(`must be a JSON object, such as '{"ticket": 7}'`)
	}
	p.values = map[string]any{}
	for name, value := range given {
		p.values[name] = value
	}
	return nil
}
