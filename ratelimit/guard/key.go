package guard

import (
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"cel.dev/cel-go/common/types"
)

const maxReadableKey = 256

// keyFor returns the party that a request is counted against. It is never empty.
func (g *Guard) keyFor(a *attributes) (string, error) {
	switch g.rule.Scope {
	case Global:
		return string(Global), nil
	case Tenant:
		return scoped(Tenant, a.claimText(g.rule.TenantClaim), absence{"claim", g.rule.TenantClaim})
	case User:
		return scoped(User, a.user(), absence{kind: "subject"})
	case IP:
		return scoped(IP, a.network(), absence{kind: "IP address"})
	}
	value, err := g.key.evaluate(a)
	if err != nil {
		return "", err
	}
	switch value := value.(type) {
	case types.Int:
		return strconv.FormatInt(int64(value), 10), nil
	case types.String:
		if value != "" {
			return string(value), nil
		}
		return "", fmt.Errorf("key: %w", a.blame(errors.New("it is empty")))
	case types.Null:
		return "", fmt.Errorf("key: %w", a.blame(errors.New("it is null")))
	}
	return "", g.key.mismatch(value)
}

func scoped(scope Scope, party string, missing absence) (string, error) {
	if party == "" {
		return "", fmt.Errorf("key: %w", missing)
	}
	return string(scope) + ":" + party, nil
}

// claimText returns a claim that is a string or a number, or else "".
func (a *attributes) claimText(name string) string {
	switch claim := claimIn(a.parsedClaims(), name).(type) {
	case string:
		return claim
	case json.Number:
		return claim.String()
	}
	return ""
}

func (g *Guard) keyedByAddress() bool {
	return g.rule.Scope == IP || g.key != nil && g.key.reads == readsAddress
}

func (g *Guard) keyedBySubject() bool {
	return g.rule.Scope == User || g.key.mentions(readsSubject)
}

// digest stands for a key in the stores and the journal. Every key then takes
// the same memory, and one made of a credential is not stored as it came.
func digest(key string) string {
	var buffer [128]byte // spares most keys an allocation
	sum := sha256.Sum256(append(buffer[:0], key...))
	return string(base64.RawURLEncoding.AppendEncode(buffer[:0], sum[:16]))
}

// loggedKey is a key as a guard's log shows it, with a fingerprint in place of the caller's credential.
func (g *Guard) loggedKey(key string, r *Request) string {
	if !strings.Contains(strings.ToLower(g.rule.Key), "authorization") {
		return readable(key)
	}
	for _, line := range r.Header.Values("Authorization") {
		if credential := line[strings.LastIndexByte(line, ' ')+1:]; credential != "" {
			sum := sha256.Sum256([]byte(credential))
			key = strings.ReplaceAll(key, credential, fmt.Sprintf("sha256:%x", sum[:6]))
		}
	}
	return readable(key)
}

// readable cuts a key down to text that any database can store.
func readable(key string) string {
	if len(key) > maxReadableKey {
		key = key[:maxReadableKey] + "…"
	}
	return strings.ToValidUTF8(strings.ReplaceAll(key, "\x00", "\uFFFD"), "\uFFFD")
}
