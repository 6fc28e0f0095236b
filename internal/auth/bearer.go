package auth

import (
	"slices"
	"strings"

	"github.com/golang-jwt/jwt/v5"

	"github.com/sluice-vault/sluice/internal/fault"
)

// otherTypes are what providers sign with the same keys, for other uses than access.
var otherTypes = []string{
	"logout+jwt", "secevent+jwt", "dpop+jwt", "kb+jwt", "token-introspection+jwt", "oauth-authz-req+jwt", "oauth-id-jag+jwt", "client-authentication+jwt",
}

// checkBearer refuses a token that is not meant to let in whoever holds it.
func checkBearer(token *jwt.Token, fields jwt.MapClaims) error {
	kind, _ := token.Header["typ"].(string)
	kind, _, _ = strings.Cut(strings.TrimPrefix(strings.ToLower(kind), "application/"), ";")
	if kind = strings.TrimSpace(kind); slices.Contains(otherTypes, kind) {
		return fault.Unauthenticated.New("token is a %s (typ), and no bearer token", kind)
	}
	// Many providers give a logout token the type of any other.
	events, _ := fields["events"].(map[string]any)
	for event := range events {
		if strings.Contains(event, "://schemas.openid.net/") {
			return fault.Unauthenticated.New("token tells of a logout or another event (events), and is no bearer token")
		}
	}
	if fields["cnf"] != nil {
		return fault.Unauthenticated.New("token is bound to a key (cnf), and so is no bearer token")
	}
	return nil
}
