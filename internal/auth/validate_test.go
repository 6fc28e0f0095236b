package auth_test

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/auth/authtest"
	"github.com/sluice-vault/sluice/internal/fault"
)

func wantInvalidField(t *testing.T, err error, field string) {
	t.Helper()
	if field != "" {
		wantFault(t, err, fault.Invalid, field+": ")
	} else if err != nil {
		t.Errorf("refused: %v", err)
	}
}

func TestClientValidate(t *testing.T) {
	claim := func(name, value string) auth.Client {
		return auth.Client{Claims: map[string]json.RawMessage{name: []byte(value)}}
	}
	for name, test := range map[string]struct {
		client auth.Client
		field  string
	}{
		"bare":             {auth.Client{}, ""},
		"own claim":        {claim("tenant", `{"id":42}`), ""},
		"unknown scope":    {auth.Client{Scopes: auth.Scopes{auth.Data, "root"}}, "scopes"},
		"registered claim": {claim("Nbf", "1"), "claims"},
		"not JSON":         {claim("tenant", "{"), "claims"},
		"not UTF-8":        {claim("tenant", "\"\xff\""), "claims"},
		"too large":        {claim("tenant", `"`+strings.Repeat("x", 4096)+`"`), "claims"},
	} {
		t.Run(name, func(t *testing.T) { wantInvalidField(t, test.client.Validate(), test.field) })
	}
}

func TestIssuerValidate(t *testing.T) {
	source := authtest.NewOfflineIssuer(t, "inline")
	good := source.Key().JWK()
	discovered := func(url string) auth.Issuer { return auth.Issuer{URL: url, Audiences: []string{"a"}} }
	inline := func(keys ...authtest.JWK) auth.Issuer {
		source.Publish(keys...)
		return source.Definition()
	}
	for name, test := range map[string]struct {
		issuer auth.Issuer
		field  string
	}{
		"https":               {discovered("https://id.example/realm/"), ""},
		"loopback":            {discovered("http://127.0.0.1:9000"), ""},
		"loopback, IPv6":      {discovered("http://[::1]:9000"), ""},
		"localhost":           {discovered("http://localhost:9000"), ""},
		"name and jwks_url":   {auth.Issuer{URL: "corp", Audiences: []string{"a"}, JWKSURL: "https://id.example/keys?p=1"}, ""},
		"name and jwks":       {inline(good, authtest.JWK{"kty": "future"}), ""},
		"null jwks":           {auth.Issuer{URL: "https://id.example", Audiences: []string{"a"}, JWKS: []byte("null")}, ""},
		"no name":             {discovered(""), "issuer"},
		"name alone":          {discovered("corp"), "issuer"},
		"plain http":          {discovered("http://id.example"), "issuer"},
		"loopback look-alike": {discovered("http://localhost.id.example"), "issuer"},
		"password":            {discovered("https://me:pw@id.example"), "issuer"},
		"query":               {discovered("https://id.example?tenant=1"), "issuer"},
		"Sluice's name":       {auth.Issuer{URL: "URN:Sluice:x", Audiences: []string{"a"}, JWKSURL: "https://id.example"}, "issuer"},
		"no audience":         {auth.Issuer{URL: "https://id.example"}, "audience"},
		"unknown scope":       {source.Definition("root"), "scopes"},
		"plain jwks_url":      {auth.Issuer{URL: "corp", Audiences: []string{"a"}, JWKSURL: "http://id.example/keys"}, "jwks_url"},
		"two sources":         {auth.Issuer{URL: "corp", Audiences: []string{"a"}, JWKSURL: "https://id.example", JWKS: inline(good).JWKS}, "jwks"},
		"not a key set":       {auth.Issuer{URL: "corp", Audiences: []string{"a"}, JWKS: []byte("[]")}, "jwks"},
		"no keys":             {inline(), "jwks"},
		"no signing key":      {inline(edited(good, authtest.JWK{"use": "enc"})), "jwks"},
		"private key":         {inline(good, edited(good, authtest.JWK{"d": "AQ"})), "jwks"},
		"symmetric key":       {inline(good, authtest.JWK{"kty": "oct", "k": "AQ"}), "jwks"},
		"too large":           {inline(good, authtest.JWK{"note": strings.Repeat("x", 1<<20)}), "jwks"},
	} {
		t.Run(name, func(t *testing.T) { wantInvalidField(t, test.issuer.Validate(), test.field) })
	}
}
