package auth

import (
	"encoding/json"
	"strings"
	"unicode/utf8"

	"github.com/sluice-vault/sluice/internal/fault"
)

// maxClientClaimsBytes keeps a client's tokens within the 8 KiB that proxies
// commonly allow a header.
const maxClientClaimsBytes = 4 << 10

// generationClaim ties a token to one generation of its client.
const generationClaim = "sluice_generation"

// narrowedMark follows the generation in a token that holds only the scopes in its scope
// claim. A node that is too old to know this then refuses it, and does not give it them all.
const narrowedMark = " narrowed"

// Client is a program that signs in with an id and a secret.
type Client struct {
	ID string
	// Generation tells apart the clients, and the secrets, that have had the same ID.
	// Changing it ends every token issued so far, but for those of OldSecrets.
	Generation string
	// SecretHash comes from [HashSecret].
	SecretHash string
	OldSecrets []OldSecret
	Scopes     Scopes
	// Claims are copied into the client's tokens, for policies to read.
	Claims map[string]json.RawMessage
}

// Validate checks the client's scopes and claims.
func (c Client) Validate() error {
	if err := c.Scopes.Validate(); err != nil {
		return err
	}
	for name := range c.Claims {
		if isReservedClaim(name) {
			return fault.Invalid.New("claims: %q is reserved", name)
		}
	}
	encoded, err := json.Marshal(c.Claims)
	if err != nil || !utf8.Valid(encoded) {
		return fault.Invalid.New("claims: each value must be valid JSON, in UTF-8")
	}
	if len(encoded) > maxClientClaimsBytes {
		return fault.Invalid.New("claims: must be at most %d bytes of JSON", maxClientClaimsBytes)
	}
	return nil
}

// isReservedClaim ignores case because many JSON decoders do, and would take
// "SUB" for the subject.
func isReservedClaim(name string) bool {
	for _, reserved := range []string{"iss", "sub", "aud", "exp", "nbf", "iat", "jti", "client_id", "scope", generationClaim} {
		if strings.EqualFold(name, reserved) {
			return true
		}
	}
	return false
}
