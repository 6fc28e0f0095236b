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
	audiences  []string
	generation string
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
	audiences, err := fields.GetAudience()
	if err != nil || len(audiences) == 0 {
		return claims{}, errClaim("aud", "a string or an array of strings")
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
	return claims{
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

// check refuses claims that are not meant for this audience, at this time.
func (c *claims) check(audience string, skew time.Duration, at time.Time) error {
	now := float64(at.UnixMilli()) / 1000
	switch {
	case now >= c.expires+skew.Seconds():
		return fault.Unauthenticated.New("token has expired (exp)")
	case now < c.notBefore-skew.Seconds():
		return fault.Unauthenticated.New("token is not valid yet (nbf)")
	case !slices.Contains(c.audiences, audience):
		return fault.Unauthenticated.New("token is meant for another audience (aud)")
	}
	return nil
}

func errClaim(name, shape string) error {
	return fault.Unauthenticated.New("token's %s claim must be %s", name, shape)
}
