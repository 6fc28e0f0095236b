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
	client, known := trust.clientWith(clientID, secret)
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
	token := jwt.NewWithClaims(jwt.SigningMethodHS256, a.claimsFor(client, time.Now()))
	token.Header["kid"] = keyID
	signed, err := token.SignedString(signingKey)
	if err != nil {
		return Grant{}, fmt.Errorf("signing a token: %w", err)
	}
	return Grant{AccessToken: signed, ExpiresIn: a.tokenTTL, Scope: client.Scopes.join(" ")}, nil
}

// clientWith overlooks a line's end, on either side. Format 1 stored the one that a variable had.
func (t *Trust) clientWith(id, secret string) (client Client, found bool) {
	spellings := func(text string) []string {
		bare := strings.TrimRight(text, "\r\n")
		return []string{text, bare, bare + "\n", bare + "\r\n", bare + "\r"}
	}
	for _, id := range spellings(id) {
		if client, found = t.clients[id]; found {
			break
		}
	}
	return client, slices.ContainsFunc(spellings(secret), func(secret string) bool { return secretMatches(secret, client.SecretHash) }) && found
}

func (a *Authenticator) claimsFor(client Client, now time.Time) jwt.MapClaims {
	claims := jwt.MapClaims{
		"iss":           a.issuer,
		"aud":           []string{a.issuer},
		"sub":           client.ID,
		"iat":           now.Unix(),
		"exp":           now.Add(a.tokenTTL).Unix(),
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
