package auth

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"encoding/json"
	"errors"
	"slices"
	"strings"

	"github.com/MicahParks/jwkset"
	"github.com/golang-jwt/jwt/v5"
)

const minRSABits = 2048

// ed25519Name is the name that RFC 9864 gives to EdDSA, and that the JWT library lacks.
const ed25519Name = "Ed25519"

func init() {
	jwt.RegisterSigningMethod(ed25519Name, func() jwt.SigningMethod { return jwt.SigningMethodEdDSA })
}

// jwks is a JSON Web Key Set (RFC 7517). Its keys are decoded one at a time,
// because jwkset refuses a whole set over one key that it cannot read.
type jwks struct {
	Keys []json.RawMessage `json:"keys"`
}

func parseJWKS(document []byte) (jwks, error) {
	var set jwks
	if err := json.Unmarshal(document, &set); err != nil || set.Keys == nil {
		return jwks{}, errors.New(`must be a JSON object with a "keys" array`)
	}
	return set, nil
}

// signingKeys returns the keys that may verify a token, and skips the rest.
func (s jwks) signingKeys() keySet {
	var keys keySet
	for _, entry := range s.Keys {
		if key, ok := parseSigningKey(entry); ok {
			keys = append(keys, key)
		}
	}
	return keys
}

func (s jwks) holdsSecret() bool {
	return slices.ContainsFunc(s.Keys, isSecretKey)
}

// isSecretKey spots a private or symmetric key, even a malformed one.
func isSecretKey(entry json.RawMessage) bool {
	var secret struct{ D, P, Q, K *json.RawMessage }
	err := json.Unmarshal(entry, &secret)
	return err == nil && (secret.D != nil || secret.P != nil || secret.Q != nil || secret.K != nil)
}

func parseSigningKey(entry json.RawMessage) (publicKey, bool) {
	var jwk jwkset.JWKMarshal
	if json.Unmarshal(entry, &jwk) != nil || !isForSignatures(jwk) || isSecretKey(entry) {
		return publicKey{}, false
	}
	// Certificates and thumbprints add nothing to a key from a trusted source,
	// and real ones often fail jwkset's checks, so it gets only the numbers.
	numbers := jwkset.JWKMarshal{KTY: jwk.KTY, CRV: jwk.CRV, X: jwk.X, Y: jwk.Y, N: jwk.N, E: jwk.E}
	parsed, err := jwkset.NewJWKFromMarshal(numbers, jwkset.JWKMarshalOptions{}, jwkset.JWKValidateOptions{})
	if err != nil {
		return publicKey{}, false
	}
	algorithms := algorithmsFor(parsed.Key())
	if declared := strings.Replace(jwk.ALG.String(), ed25519Name, "EdDSA", 1); declared != "" {
		algorithms = slices.DeleteFunc(algorithms, func(name string) bool { return name != declared })
	}
	encoded, err := x509.MarshalPKIXPublicKey(parsed.Key())
	if err != nil || len(algorithms) == 0 {
		return publicKey{}, false
	}
	fingerprint := sha256.Sum256(encoded)
	return publicKey{id: jwk.KID, algorithms: algorithms, key: parsed.Key(), fingerprint: fingerprint[:]}, true
}

func isForSignatures(jwk jwkset.JWKMarshal) bool {
	return (jwk.USE == "" || jwk.USE == jwkset.UseSig) &&
		(len(jwk.KEYOPS) == 0 || slices.Contains(jwk.KEYOPS, jwkset.KeyOpsVerify))
}

// algorithmsFor lets the key, and never the token, decide how it can be used.
func algorithmsFor(key crypto.PublicKey) []string {
	switch key := key.(type) {
	case *rsa.PublicKey:
		if key.N.BitLen() >= minRSABits {
			return []string{"RS256", "RS384", "RS512", "PS256", "PS384", "PS512"}
		}
	case *ecdsa.PublicKey:
		switch key.Params().Name {
		case "P-256":
			return []string{"ES256"}
		case "P-384":
			return []string{"ES384"}
		case "P-521":
			return []string{"ES512"}
		}
	case ed25519.PublicKey:
		return []string{"EdDSA"}
	}
	return nil
}
