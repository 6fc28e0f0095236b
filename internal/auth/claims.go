package auth

import (
	"encoding/json"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/golang-jwt/jwt/v5"

	"github.com/sluice-vault/sluice/internal/fault"
)

// claims is the part of a token's payload that decides whether it is accepted.
type claims struct {
	issuer     string // canonical
	subject    string
	audiences  map[AudienceClaim][]string
	generation string
	scope      string
	// Seconds since 1970, kept as JSON has them so that no value can overflow.
	notBefore, expires float64
}

func readClaims(fields jwt.MapClaims) (claims, error) {
	issuer, _ := fields["iss"].(string)
	if issuer == "" {
		return claims{}, errClaim("iss", "a non-empty string")
	}
	subject, _ := fields["sub"].(string)
	if subject == "" {
		return claims{}, errClaim("sub", "a non-empty string")
	}
	// Every unpaired surrogate decodes to this rune, which would merge subjects.
	if strings.ContainsRune(subject, utf8.RuneError) {
		return claims{}, errClaim("sub", "valid Unicode")
	}
	audiences := map[AudienceClaim][]string{}
	for _, name := range AudienceClaims() {
		if listed, _ := (jwt.MapClaims{"aud": fields[string(name)]}).GetAudience(); len(listed) > 0 {
			audiences[name] = listed
		}
	}
	expires, ok := seconds(fields, "exp")
	if !ok {
		return claims{}, errClaim("exp", "a number")
	}
	notBefore, ok := seconds(fields, "nbf")
	if !ok && fields["nbf"] != nil {
		return claims{}, errClaim("nbf", "a number")
	}
	generation, _ := fields[generationClaim].(string)
	scope, _ := fields["scope"].(string)
	return claims{
		scope:      scope,
		issuer:     CanonicalIssuer(issuer),
		subject:    subject,
		audiences:  audiences,
		generation: generation,
		notBefore:  notBefore,
		expires:    expires,
	}, nil
}

func seconds(fields jwt.MapClaims, name string) (float64, bool) {
	number, _ := fields[name].(json.Number)
	value, err := number.Float64()
	return value, err == nil
}

// check refuses claims that are not meant for one of these audiences, at this time.
func (c *claims) check(claim AudienceClaim, audiences []string, skew time.Duration, at time.Time) error {
	now := float64(at.UnixMilli()) / 1000
	switch {
	case now >= c.expires+skew.Seconds():
		return fault.Unauthenticated.New("token has expired (exp)")
	case now < c.notBefore-skew.Seconds():
		return fault.Unauthenticated.New("token is not valid yet (nbf)")
	case c.audiences[claim] == nil:
		return errClaim(string(claim), "a string or an array of strings")
	case !slices.ContainsFunc(c.audiences[claim], func(audience string) bool { return slices.Contains(audiences, audience) }):
		return fault.Unauthenticated.New("token is meant for another audience (%s)", claim)
	}
	return nil
}

func errClaim(name, shape string) error {
	return fault.Unauthenticated.New("token's %s claim must be %s", name, shape)
}
