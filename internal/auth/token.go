package auth

import (
	"bytes"
	"encoding/json"
	"errors"
	"strings"
	"sync/atomic"
	"unicode/utf8"

	"github.com/golang-jwt/jwt/v5"

	"github.com/sluice-vault/sluice/internal/fault"
)

// maxTokenBytes leaves room for a token that lists a few hundred groups.
const maxTokenBytes = 16 << 10

// parsedToken is a well-formed JWT, which may yet be forged or expired.
type parsedToken struct {
	method     jwt.SigningMethod
	keyID      string
	claims     claims
	SubjectKey string
	payload    json.RawMessage
	// notBearer is why an outside issuer's token would be refused, if it would.
	notBearer error

	signedText string
	signature  []byte
	// signer is the fingerprint of the key that verified the signature, if any has.
	signer atomic.Pointer[[]byte]
}

// parseToken drops the JWT library's errors, because they can quote the token.
func parseToken(text string) (*parsedToken, error) {
	parser := jwt.NewParser(jwt.WithJSONNumber(), jwt.WithStrictDecoding())
	fields := jwt.MapClaims{}
	token, parts, err := parser.ParseUnverified(text, fields)
	switch {
	case errors.Is(err, jwt.ErrTokenUnverifiable):
		return nil, errAlgorithm()
	case err != nil:
		return nil, errMalformed()
	case token.Method == jwt.SigningMethodNone:
		return nil, errAlgorithm()
	case token.Header["crit"] != nil:
		return nil, fault.Unauthenticated.New("token needs a header extension (crit) that is not supported")
	}

	// The parser overlooks trailing text and bad UTF-8; policies get the payload whole.
	payload, err := parser.DecodeSegment(parts[1])
	if err != nil || !json.Valid(payload) || !utf8.Valid(payload) {
		return nil, errMalformed()
	}
	keyID, isString := token.Header["kid"].(string)
	if !isString && token.Header["kid"] != nil {
		return nil, errMalformed()
	}
	claims, err := readClaims(fields)
	if err != nil {
		return nil, err
	}
	return &parsedToken{
		method:     token.Method,
		keyID:      keyID,
		claims:     claims,
		SubjectKey: SubjectKey(claims.issuer, claims.subject),
		payload:    payload,
		notBearer:  checkBearer(token, fields),
		signedText: text[:strings.LastIndexByte(text, '.')],
		signature:  token.Signature,
	}, nil
}

// signedBy checks the signature against a key, in whichever form the token's
// method takes it. The answer yes is remembered by the key's fingerprint and
// not by its id, which may come to name another key.
func (t *parsedToken) signedBy(key jwt.VerificationKey, fingerprint []byte) bool {
	if t.knownSignedBy(fingerprint) {
		return true
	}
	if t.method.Verify(t.signedText, t.signature, key) != nil {
		return false
	}
	t.signer.Store(new(fingerprint))
	return true
}

func (t *parsedToken) knownSignedBy(fingerprint []byte) bool {
	signer := t.signer.Load()
	return signer != nil && bytes.Equal(*signer, fingerprint)
}

func (t *parsedToken) identity(clientID string, scopes Scopes) *Identity {
	return &Identity{
		Issuer:   t.claims.issuer,
		Subject:  t.claims.subject,
		Key:      t.SubjectKey,
		ClientID: clientID,
		Scopes:   scopes,
		Claims:   t.payload,
	}
}

func errMalformed() error {
	return fault.Unauthenticated.New("token is not a well-formed JWT")
}
