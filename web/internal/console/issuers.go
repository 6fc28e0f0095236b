package console

import (
	"encoding/json"

	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/catalog"
)

func issuerSection() section[*catalog.Issuer, editor[*catalog.Issuer]] {
	return section[*catalog.Issuer, editor[*catalog.Issuer]]{
		collection: issuers, name: "issuers", apply: applyIssuer, furnish: bare[*catalog.Issuer],
		labels: labels{
			{"issuer", "issuer", "Issuer"},
			{"audience", "audience", "Audiences"},
			{"audience_claim", "audience_claim", "Claim that holds the audience"},
			{"scopes", "scope", "Scopes"},
			{"jwks_url", "jwks_url", "URL of its keys"},
			{"jwks", "jwks", "Its keys, as JWKS"},
		},
		blank: func() *catalog.Issuer {
			return &catalog.Issuer{AudienceClaim: auth.Aud, Scopes: auth.Scopes{auth.Data}}
		},
	}
}

func applyIssuer(f *form, i *catalog.Issuer) {
	i.URL, i.Audience, i.AudienceClaim = f.trimmed("issuer"), f.lines("audience"), auth.AudienceClaim(f.text("audience_claim"))
	i.Scopes, i.JWKSURL, i.JWKS = readScopes(f, i.Scopes), f.trimmed("jwks_url"), nil
	if keys := f.trimmed("jwks"); json.Valid([]byte(keys)) {
		i.JWKS = json.RawMessage(keys)
	} else if keys != "" { // The API refuses a string, and tells of the other faults with it.
		i.JWKS, _ = json.Marshal(keys)
	}
}
