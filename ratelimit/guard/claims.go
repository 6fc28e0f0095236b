package guard

import (
	"bytes"
	"encoding/json"
	"strings"

	lru "github.com/hashicorp/golang-lru/v2"
)

const (
	cachedTokens     = 4096
	maxCachedPayload = 2 << 10
)

// claimsCache remembers decoded claims. A token comes many times, and to decode
// it takes longer than all the rest of a decision.
type claimsCache struct {
	decoded *lru.Cache[string, map[string]any]
}

func newClaimsCache() *claimsCache {
	decoded, _ := lru.New[string, map[string]any](cachedTokens) // fails only on a size below 1
	return &claimsCache{decoded}
}

// decode returns a map that must not be changed.
func (c *claimsCache) decode(payload json.RawMessage) map[string]any {
	text := string(payload)
	claims, ok := c.decoded.Get(text)
	if ok {
		return claims
	}
	decoder := json.NewDecoder(bytes.NewReader(payload))
	decoder.UseNumber() // a float would merge tenants with long ids
	if decoder.Decode(&claims) != nil {
		return nil
	}
	if len(payload) <= maxCachedPayload {
		c.decoded.Add(text, claims)
	}
	return claims
}

func (a *attributes) parsedClaims() map[string]any {
	if a.claims == nil && len(a.Claims) > 0 {
		a.claims = a.claimsCache.decode(a.Claims)
	}
	return a.claims
}

// claimIn returns the claim of exactly that name, or else the one at that dotted
// path, whose steps can hold dots themselves. It is nil if there is none.
func claimIn(claims map[string]any, name string) any {
	if claim, found := claims[name]; found {
		return claim
	}
	for dot := strings.LastIndexByte(name, '.'); dot >= 0; dot = strings.LastIndexByte(name[:dot], '.') {
		if inner, isObject := claims[name[:dot]].(map[string]any); isObject {
			if claim := claimIn(inner, name[dot+1:]); claim != nil {
				return claim
			}
		}
	}
	return nil
}
