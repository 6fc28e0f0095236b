package auth

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/sluice-vault/sluice/internal/fault"
)

// ownNamespace starts the name under which a store issues its own tokens.
const ownNamespace = "urn:sluice:"

// maxSettingBytes bounds an issuer's name, audience and JWKS URL.
const maxSettingBytes = 2048

const maxAudiences = 100

// AudienceClaim is a claim that says which program a token was made for.
type AudienceClaim string

// Aud is the usual one.
const Aud AudienceClaim = "aud"

// AudienceClaims lists them all. Any other claim could be the same in tokens that are meant for others.
func AudienceClaims() []AudienceClaim { return []AudienceClaim{Aud, "client_id", "azp", "cid"} }

// Issuer is an outside identity provider. Its keys are in JWKS, or at JWKSURL,
// or, with neither, wherever OIDC discovery on URL says.
type Issuer struct {
	// URL is the iss claim of its tokens. Only discovery needs it to be a URL.
	URL string
	// One of Audiences must be in the AudienceClaim of its tokens, which is aud if it is empty.
	Audiences     []string
	AudienceClaim AudienceClaim
	// Scopes is what its tokens get, whatever they claim.
	Scopes  Scopes
	JWKSURL string
	JWKS    json.RawMessage
}

// CanonicalIssuer returns the one spelling of an issuer's name. Providers and
// their manuals disagree about a trailing slash, so it makes no difference.
func CanonicalIssuer(name string) string {
	return strings.TrimSuffix(name, "/")
}

// Validate checks the issuer without contacting it.
func (i Issuer) Validate() error {
	switch {
	case strings.TrimSpace(CanonicalIssuer(i.URL)) == "":
		return fault.Invalid.New("issuer: is required")
	case strings.HasPrefix(strings.ToLower(i.URL), ownNamespace):
		return fault.Invalid.New("issuer: names that start with %q are reserved", ownNamespace)
	case len(i.Audiences) == 0 || slices.ContainsFunc(i.Audiences, func(audience string) bool { return strings.TrimSpace(audience) == "" }):
		return fault.Invalid.New("audience: is required, and cannot be blank")
	case len(i.Audiences) > maxAudiences:
		return fault.Invalid.New("audience: can list at most %d", maxAudiences)
	case i.AudienceClaim != "" && !slices.Contains(AudienceClaims(), i.AudienceClaim):
		return fault.Invalid.New("audience_claim: must be one of %v", AudienceClaims())
	}
	for _, audience := range i.Audiences {
		if err := checkSetting("audience", audience); err != nil {
			return err
		}
	}
	return cmp.Or(
		checkSetting("issuer", i.URL), checkSetting("jwks_url", i.JWKSURL),
		i.Scopes.Validate(), i.validateKeySource(),
	)
}

// checkSetting catches a slip in pasting, which would otherwise show only as a
// 401 for every token.
func checkSetting(name, text string) error {
	switch {
	case len(text) > maxSettingBytes:
		return fault.Invalid.New("%s: is longer than %d bytes", name, maxSettingBytes)
	case text != strings.TrimSpace(text) || strings.ContainsFunc(text, unicode.IsControl):
		return fault.Invalid.New("%s: cannot hold control characters, or start or end with a space", name)
	}
	return nil
}

func (i Issuer) validateKeySource() error {
	switch {
	case i.hasInlineKeys() && i.JWKSURL != "":
		return fault.Invalid.New("jwks: cannot be given together with jwks_url")
	case i.hasInlineKeys():
		return invalidField("jwks", checkInlineKeys(i.JWKS))
	case i.JWKSURL != "":
		return invalidField("jwks_url", checkFetchURL(i.JWKSURL))
	case strings.ContainsAny(i.URL, "?#"):
		return fault.Invalid.New("issuer: must have no query or fragment")
	default:
		return invalidField("issuer", checkFetchURL(i.URL))
	}
}

func (i Issuer) hasInlineKeys() bool {
	return len(i.JWKS) > 0 && string(i.JWKS) != "null"
}

func checkInlineKeys(document []byte) error {
	if len(document) > maxDocumentBytes {
		return fmt.Errorf("must be at most %d bytes", maxDocumentBytes)
	}
	set, err := parseJWKS(document)
	if err != nil {
		return err
	}
	if set.holdsSecret() {
		return errors.New("must hold no private or symmetric key")
	}
	if len(set.signingKeys()) == 0 {
		return fmt.Errorf("must hold a public signing key: RSA of %d bits or more, P-256, P-384, P-521 or Ed25519", minRSABits)
	}
	return nil
}

// invalidField blames a field for a failed check. It returns nil for nil.
func invalidField(name string, err error) error {
	if err == nil {
		return nil
	}
	return fault.Invalid.New("%s: %v", name, err)
}
