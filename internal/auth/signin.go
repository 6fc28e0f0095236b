package auth

import (
	"crypto/rand"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/sluice-vault/sluice/internal/fault"
)

// Grant is what a client gets for its secret.
type Grant struct {
	AccessToken string
	ExpiresIn   time.Duration
	// Scope lists the token's scopes, with spaces between.
	Scope string
}

// SignIn trades a client's id and secret for a token. If the texts in scope list any
// of Sluice's scopes, it holds no others. An unknown id and a wrong secret give the
// same error, so ids cannot be probed.
func (a *Authenticator) SignIn(trust *Trust, clientID, secret string, scope ...string) (Grant, error) {
	now := time.Now()
	client, life, known := a.clientWith(trust, clientID, secret, now)
	if !known {
		return Grant{}, fault.Unauthenticated.New("unknown client id or wrong secret")
	}
	if asked := scopesIn(strings.Join(scope, " ")); len(asked) > 0 {
		if client.Scopes, client.Generation = client.Scopes.narrowTo(asked), client.Generation+narrowedMark; len(client.Scopes) == 0 {
			return Grant{}, fault.Forbidden.New("the client has none of the scopes that were asked for")
		}
	}

	keyID, signingKey := a.keys.SigningKey()
	if signingKey == nil {
		return Grant{}, fault.Unavailable.New("the signing key is being replaced")
	}
	token := jwt.NewWithClaims(jwt.SigningMethodHS256, a.claimsFor(client, now, life))
	token.Header["kid"] = keyID
	signed, err := token.SignedString(signingKey)
	if err != nil {
		return Grant{}, fmt.Errorf("signing a token: %w", err)
	}
	return Grant{AccessToken: signed, ExpiresIn: life, Scope: client.Scopes.join(" ")}, nil
}

// spellings returns a text with and without each kind of line ending. A store of format 1
// may hold an id or a secret with the line ending that its environment variable had.
func spellings(text string) []string {
	bare := strings.TrimRight(text, "\r\n")
	return []string{text, bare, bare + "\n", bare + "\r\n", bare + "\r"}
}

// clientWith returns the client, in the generation that the secret belongs to, and
// how long a token may live: one from an old secret ends with its grace.
func (a *Authenticator) clientWith(trust *Trust, id, secret string, now time.Time) (client Client, life time.Duration, found bool) {
	for _, id := range spellings(id) {
		if client, found = trust.clients[id]; found {
			break
		}
	}
	matches := func(hash string) bool {
		return slices.ContainsFunc(spellings(secret), func(secret string) bool { return secretMatches(secret, hash) })
	}
	if matches(client.SecretHash) {
		return client, a.tokenTTL, found
	}
	for _, old := range client.OldSecrets {
		if now.Before(old.Until) && matches(old.Hash) {
			client.Generation = old.Generation
			return client, min(a.tokenTTL, old.Until.Sub(now)), true
		}
	}
	return Client{}, 0, false
}

func (a *Authenticator) claimsFor(client Client, now time.Time, life time.Duration) jwt.MapClaims {
	claims := jwt.MapClaims{
		"iss":           a.issuer,
		"aud":           []string{a.issuer},
		"sub":           client.ID,
		"iat":           now.Unix(),
		"exp":           now.Add(life).Unix(),
		"jti":           rand.Text(),
		"client_id":     client.ID,
		"scope":         client.Scopes.join(" "), // It binds only a token that was narrowed.
		generationClaim: client.Generation,
	}
	for name, value := range client.Claims {
		if !isReservedClaim(name) {
			claims[name] = value
		}
	}
	return claims
}
