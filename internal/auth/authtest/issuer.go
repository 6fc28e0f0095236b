package authtest

import (
	"encoding/json"
	"sync"
	"testing"
	"time"

	"github.com/sluice-vault/sluice/internal/auth"
)

// Audience is the audience of an issuer's tokens, unless a test gives another.
const Audience = "sluice-test"

// Issuer signs tokens and publishes keys. It is safe for concurrent use.
type Issuer struct {
	// URL is the iss claim of its tokens.
	URL string
	// JWKSURL is empty for an offline issuer.
	JWKSURL string

	t testing.TB

	mu        sync.Mutex
	key       Key
	published []JWK
	down      bool
	fetches   int
}

// NewOfflineIssuer returns an issuer with one ES256 key and no server.
func NewOfflineIssuer(t testing.TB, name string) *Issuer {
	t.Helper()
	issuer := &Issuer{URL: name, t: t}
	issuer.Rotate()
	return issuer
}

// Definition registers the issuer with these scopes: by discovery if it has a
// server, and otherwise with the keys it now publishes inline.
func (i *Issuer) Definition(scopes ...auth.Scope) auth.Issuer {
	definition := auth.Issuer{URL: i.URL, Audiences: []string{Audience}, Scopes: scopes}
	if i.JWKSURL == "" {
		definition.JWKS = i.JWKS()
	}
	return definition
}

// Token returns a token for a subject that is good for an hour.
func (i *Issuer) Token(subject string) string {
	return i.Sign(Claims{"sub": subject})
}

// Sign returns a token, signed with the newest key, that holds
// [Issuer.Claims] of the overrides.
func (i *Issuer) Sign(overrides Claims) string {
	return i.Key().Sign(i.Claims(overrides))
}

// Claims returns valid iss, sub, aud, iat and exp claims with the overrides
// laid on top. A nil override removes the claim.
func (i *Issuer) Claims(overrides Claims) Claims {
	now := time.Now()
	claims := Claims{"iss": i.URL, "sub": "someone", "aud": Audience, "iat": now.Unix(), "exp": now.Add(time.Hour).Unix()}
	for name, value := range overrides {
		claims[name] = value
		if value == nil {
			delete(claims, name)
		}
	}
	return claims
}

// Key returns the key that the issuer signs with.
func (i *Issuer) Key() Key {
	i.mu.Lock()
	defer i.mu.Unlock()
	return i.key
}

// Rotate starts signing with a new key, and publishes it beside the old ones.
func (i *Issuer) Rotate() {
	key := NewKey(i.t, "ES256")
	i.mu.Lock()
	defer i.mu.Unlock()
	i.key = key
	i.published = append(i.published, key.JWK())
}

// Publish replaces the key set, which withdraws every key left out.
func (i *Issuer) Publish(keys ...JWK) {
	i.mu.Lock()
	defer i.mu.Unlock()
	i.published = append([]JWK{}, keys...)
}

// JWKS returns the key set.
func (i *Issuer) JWKS() json.RawMessage {
	i.mu.Lock()
	defer i.mu.Unlock()
	return encode(i.t, map[string][]JWK{"keys": i.published})
}
