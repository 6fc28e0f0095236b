package auth

import (
	"cmp"
	"context"
	"strings"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/sluice-vault/sluice/internal/fault"
)

// How far the clock that made a token may be from this one.
const (
	ownClockSkew     = 2 * time.Second
	outsideClockSkew = time.Minute
)

// Verify returns the identity that a token proves under trust. The error is
// [fault.Unauthenticated], or [fault.Unavailable] if the issuer's keys are out
// of reach. It never quotes the token.
func (a *Authenticator) Verify(ctx context.Context, trust *Trust, token string) (*Identity, error) {
	return a.VerifyAt(ctx, trust, token, time.Now())
}

// VerifyAt is Verify with the token's times judged as of a moment, such as when its request began.
// The grace of an old secret is judged as of now.
func (a *Authenticator) VerifyAt(ctx context.Context, trust *Trust, token string, at time.Time) (*Identity, error) {
	if len(token) > maxTokenBytes {
		return nil, fault.Unauthenticated.New("token is longer than %d bytes", maxTokenBytes)
	}
	if parsed, ok := a.tokens.Get(token); ok {
		return a.identify(ctx, trust, parsed, at)
	}

	token = strings.Clone(token) // or the cache could pin the request it was cut from
	parsed, err := parseToken(token)
	if err != nil {
		return nil, err
	}
	identity, err := a.identify(ctx, trust, parsed, at)
	if err != nil {
		return nil, err
	}
	a.tokens.Add(token, parsed) // only now, so that forgeries cannot evict real tokens
	return identity, nil
}

func (a *Authenticator) identify(ctx context.Context, trust *Trust, token *parsedToken, at time.Time) (*Identity, error) {
	if token.claims.issuer == a.issuer {
		return a.identifyClient(trust, token, at)
	}
	return a.identifyOutsider(ctx, trust, token, at)
}

func (a *Authenticator) identifyClient(trust *Trust, token *parsedToken, at time.Time) (*Identity, error) {
	if token.method != jwt.SigningMethodHS256 {
		return nil, errAlgorithm()
	}
	if err := token.claims.check(Aud, []string{a.issuer}, ownClockSkew, at); err != nil {
		return nil, err
	}
	secret, ok := a.keys.VerifyingKey(token.keyID)
	if !ok {
		return nil, fault.Unauthenticated.New("token's signing key (kid) is unknown or retired")
	}
	if !token.signedBy(secret, secret) {
		return nil, errSignature()
	}
	client, ok := trust.clients[token.claims.subject]
	if !ok {
		return nil, fault.Unauthenticated.New("token's client was deleted or replaced")
	}
	generation, narrowed := strings.CutSuffix(token.claims.generation, narrowedMark)
	if err := client.checkGeneration(generation); err != nil {
		return nil, err
	}
	if narrowed {
		return token.identity(client.ID, client.Scopes.narrowTo(scopesIn(token.claims.scope))), nil
	}
	return token.identity(client.ID, client.Scopes), nil
}

func (a *Authenticator) identifyOutsider(ctx context.Context, trust *Trust, token *parsedToken, at time.Time) (*Identity, error) {
	issuer, ok := trust.issuers[token.claims.issuer]
	if !ok {
		return nil, fault.Unauthenticated.New("token's issuer (iss) is not trusted")
	}
	// These come first so that a token which no key could save causes no fetch.
	if _, symmetric := token.method.(*jwt.SigningMethodHMAC); symmetric {
		return nil, errAlgorithm()
	}
	if err := cmp.Or(token.notBearer, token.claims.check(cmp.Or(issuer.AudienceClaim, Aud), issuer.Audiences, outsideClockSkew, at)); err != nil {
		return nil, err
	}
	if err := a.verifySignature(ctx, issuer, token); err != nil {
		return nil, err
	}
	return token.identity("", issuer.Scopes), nil
}

func (a *Authenticator) verifySignature(ctx context.Context, issuer trustedIssuer, token *parsedToken) error {
	if issuer.hasInlineKeys() {
		return issuer.inlineKeys().verify(token)
	}
	source := keySource{issuer: CanonicalIssuer(issuer.URL), jwksURL: issuer.JWKSURL}
	remote, ok := a.remotes.Get(source)
	if !ok {
		remote = newRemoteKeys(source, a.fetcher)
		if first, raced, _ := a.remotes.PeekOrAdd(source, remote); raced {
			remote = first
		}
	}
	return remote.verify(ctx, token)
}

func errAlgorithm() error {
	return fault.Unauthenticated.New("token's algorithm (alg) is not accepted")
}

func errSignature() error {
	return fault.Unauthenticated.New("token's signature is invalid")
}
