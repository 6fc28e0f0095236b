package catalog

import (
	"cmp"
	"encoding/json"
	"slices"

	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/text/jsonin"
)

// Client is a program that signs in with a secret. Names need not be unique.
type Client struct {
	Meta
	ClientID   string                     `json:"client_id"`
	SecretHash string                     `json:"secret_hash"`
	Scopes     auth.Scopes                `json:"scopes"`
	Claims     map[string]json.RawMessage `json:"claims"`
	Rotation
}

// Kind implements Definition.
func (*Client) Kind() Kind { return KindClient }

func (c *Client) key() string { return c.ClientID }

func (c *Client) link(*linker) error {
	c.Scopes = orDataScope(c.Scopes)
	if c.Claims == nil {
		c.Claims = map[string]json.RawMessage{}
	}
	return c.trusted().Validate()
}

func (c *Client) trusted() auth.Client {
	// A client that is made again under its old client id gets another ID, and
	// so does not revive the old one's tokens.
	id := c.ID.String()
	client := auth.Client{ID: c.ClientID, Generation: id + c.SecretID, SecretHash: c.SecretHash, Scopes: c.Scopes, Claims: c.Claims}
	for _, old := range c.OldSecrets {
		client.OldSecrets = append(client.OldSecrets, auth.OldSecret{Generation: id + old.ID, Hash: old.Hash, Until: old.Until})
	}
	return client
}

// Client returns the client with a client id.
func (s *Snapshot) Client(clientID string) (*Client, bool) { return keyed[*Client](s, clientID) }

// Issuer is an outside issuer whose tokens are accepted.
type Issuer struct {
	Meta
	URL           string             `json:"issuer"`
	Audience      jsonin.Strings     `json:"audience"`
	AudienceClaim auth.AudienceClaim `json:"audience_claim"`
	Scopes        auth.Scopes        `json:"scopes"`
	JWKSURL       string             `json:"jwks_url"`
	JWKS          json.RawMessage    `json:"jwks"`
}

// Kind implements Definition.
func (*Issuer) Kind() Kind { return KindIssuer }

func (i *Issuer) key() string { return auth.CanonicalIssuer(i.URL) }

func (i *Issuer) inherit(old Definition) { i.AudienceClaim = old.(*Issuer).AudienceClaim }

func (i *Issuer) link(*linker) error {
	i.Name, i.Scopes, i.AudienceClaim = i.URL, orDataScope(i.Scopes), cmp.Or(i.AudienceClaim, auth.Aud)
	if err := i.trusted().Validate(); err != nil {
		return fault.All(err, i.faultsOfParts())
	}
	return nil
}

// faultsOfParts checks each part in an issuer that is otherwise sound, since Validate stops at the first fault.
func (i *Issuer) faultsOfParts() error {
	sound := Issuer{URL: "https://issuer.example", Audience: jsonin.Strings{"sluice"}}
	audience, keys := sound, sound
	audience.Audience, keys.JWKSURL, keys.JWKS = i.Audience, i.JWKSURL, i.JWKS
	source := keys
	source.URL = i.URL
	return fault.All(source.trusted().Validate(), audience.trusted().Validate(), i.Scopes.Validate(), keys.trusted().Validate())
}

func (i *Issuer) trusted() auth.Issuer {
	return auth.Issuer{URL: i.URL, Audiences: i.Audience, AudienceClaim: i.AudienceClaim, Scopes: i.Scopes, JWKSURL: i.JWKSURL, JWKS: i.JWKS}
}

// Issuer returns the issuer with a URL.
func (s *Snapshot) Issuer(url string) (*Issuer, bool) {
	return keyed[*Issuer](s, auth.CanonicalIssuer(url))
}

// ReplaceIssuers leaves the settings of the issuers that stay. A new one is found
// by discovery, and its tokens must be meant for the audience.
func (d *Draft) ReplaceIssuers(urls []string, audience string) error {
	var listed []string
	for _, url := range urls {
		if _, known := d.Base.Issuer(url); !known && !slices.Contains(listed, auth.CanonicalIssuer(url)) {
			if err := d.Create(&Issuer{URL: url, Audience: []string{audience}}); err != nil {
				return err
			}
		}
		listed = append(listed, auth.CanonicalIssuer(url))
	}
	for _, issuer := range All[*Issuer](d.Base) {
		if !slices.Contains(listed, auth.CanonicalIssuer(issuer.URL)) {
			if err := d.Delete(issuer); err != nil {
				return err
			}
		}
	}
	return nil
}

// orDataScope gives the default to scopes that were left out, but not to an empty list.
func orDataScope(scopes auth.Scopes) auth.Scopes {
	if scopes == nil {
		return auth.Scopes{auth.Data}
	}
	return scopes
}

func newTrust(s *Snapshot) *auth.Trust {
	var clients []auth.Client
	for _, client := range All[*Client](s) {
		clients = append(clients, client.trusted())
	}
	var issuers []auth.Issuer
	for _, issuer := range All[*Issuer](s) {
		issuers = append(issuers, issuer.trusted())
	}
	return auth.NewTrust(clients, issuers)
}

func hasAdmin(s *Snapshot) bool {
	return slices.ContainsFunc(All[*Client](s), func(c *Client) bool { return c.Scopes.Has(auth.Admin) })
}
