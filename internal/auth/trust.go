package auth

import (
	"sync"
	"time"
)

// Trust is the clients and issuers in force at one moment. It never changes:
// to add, edit or revoke one, build another.
type Trust struct {
	clients map[string]Client
	issuers map[string]trustedIssuer // by canonical name
	// graceEnds is when each old secret stops working.
	graceEnds []time.Time
}

type trustedIssuer struct {
	Issuer
	// inlineKeys parses JWKS on first use, which keeps NewTrust cheap.
	inlineKeys func() keySet
}

// NewTrust indexes validated clients and issuers. It shares their slices and
// maps, which must not change afterwards.
func NewTrust(clients []Client, issuers []Issuer) *Trust {
	trust := &Trust{
		clients: make(map[string]Client, len(clients)),
		issuers: make(map[string]trustedIssuer, len(issuers)),
	}
	for _, client := range clients {
		trust.clients[client.ID] = client
		for _, old := range client.OldSecrets {
			trust.graceEnds = append(trust.graceEnds, old.Until)
		}
	}
	for _, issuer := range issuers {
		trust.issuers[CanonicalIssuer(issuer.URL)] = trustedIssuer{
			Issuer: issuer,
			inlineKeys: sync.OnceValue(func() keySet {
				set, _ := parseJWKS(issuer.JWKS) // an unreadable set has no keys, so it verifies nothing
				return set.signingKeys()
			}),
		}
	}
	return trust
}
