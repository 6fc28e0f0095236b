package auth_test

import (
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"errors"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/auth/authtest"
	"github.com/sluice-vault/sluice/internal/fault"
)

func signWith(t *testing.T, method jwt.SigningMethod, keyID string, key any, claims authtest.Claims) string {
	t.Helper()
	token := jwt.NewWithClaims(method, jwt.MapClaims(claims))
	token.Header["kid"] = keyID
	signed, err := token.SignedString(key)
	if err != nil {
		t.Fatal(err)
	}
	return signed
}

func unsigned(header, payload string) string {
	encode := base64.RawURLEncoding.EncodeToString
	return encode([]byte(header)) + "." + encode([]byte(payload)) + "."
}

func TestOutsideTokenGetsOnlyItsIssuersScopes(t *testing.T) {
	issuer := authtest.NewIssuer(t)
	f := newFixture(t, issuer.Definition(auth.Data))
	identity := f.accepts(issuer.Sign(authtest.Claims{"sub": "user-1", "scope": "admin", "client_id": "root", "n": int64(1<<63 - 1)}))
	if identity.Issuer != issuer.URL || identity.Subject != "user-1" || identity.ClientID != "" {
		t.Errorf("identity = %+v", identity)
	}
	if !identity.Scopes.Has(auth.Data) || identity.Scopes.Has(auth.Admin) {
		t.Errorf("scopes = %v, want only data", identity.Scopes)
	}
	if !strings.Contains(string(identity.Claims), `"n":9223372036854775807`) {
		t.Errorf("claims = %s", identity.Claims)
	}
}

func TestClaims(t *testing.T) {
	issuer := authtest.NewIssuer(t)
	synctest.Test(t, func(t *testing.T) {
		f := newFixture(t, issuer.Definition())
		now := time.Now().Unix()
		for _, claims := range []authtest.Claims{
			{"aud": []string{"other", authtest.Audience}},
			{"exp": now - 59},
			{"exp": float64(now) + 0.5},
			{"exp": 1e300},
			{"nbf": now + 60, "iat": now + 60},
			{"iat": nil},
		} {
			f.accepts(issuer.Sign(claims))
		}
		for cause, cases := range map[string][]authtest.Claims{
			"expired":       {{"exp": now - 60}, {"exp": 0}},
			"not valid yet": {{"nbf": now + 61}, {"nbf": 1e300}},
			"exp claim":     {{"exp": nil}, {"exp": "9999999999"}, {"exp": nil, "EXP": now + 60}},
			"nbf claim":     {{"nbf": "PRIVATE"}},
			"sub claim":     {{"sub": nil}, {"sub": ""}, {"sub": 7}, {"sub": json.RawMessage(`"\ud800"`)}},
			"aud claim":     {{"aud": nil}, {"aud": []string{}}, {"aud": 7}},
			"audience":      {{"aud": "PRIVATE"}, {"aud": []string{"PRIVATE"}}, {"aud": ""}},
			"iss claim":     {{"iss": nil}, {"iss": 7}},
			"not trusted":   {{"iss": "PRIVATE"}, {"iss": issuer.URL + "/tenant"}},
			"longer than":   {{"padding": strings.Repeat("x", 16<<10)}},
		} {
			for _, claims := range cases {
				err := f.verify(issuer.Sign(claims))
				wantFault(t, err, fault.Unauthenticated, cause)
				if strings.Contains(err.Error(), "PRIVATE") {
					t.Errorf("%q quotes the token", err)
				}
			}
		}
	})
}

func TestMalformedTokens(t *testing.T) {
	f := newFixture(t)
	for token, cause := range map[string]string{
		"":                                     "well-formed",
		"a.b.c":                                "well-formed",
		unsigned(`{"alg":"ES256"}`, `[]`):      "well-formed",
		unsigned(`{"alg":"ES256"}`, `{} more`): "well-formed",
		unsigned(`{"alg":"ES256"}`, "{\"\xff\":1}"):    "well-formed",
		unsigned(`{"alg":"ES256","kid":7}`, `{}`):      "well-formed",
		unsigned(`{"alg":"ES256"}`, `null`):            "iss claim",
		unsigned(`{"alg":"ES256","crit":["x"]}`, `{}`): "(crit)",
		unsigned(`{"alg":"nOnE"}`, `{}`):               "(alg)",
		unsigned(`{}`, `{}`):                           "(alg)",
	} {
		f.refuses(token, cause)
	}
}

func TestForgeries(t *testing.T) {
	issuer, neighbour := authtest.NewIssuer(t), authtest.NewIssuer(t)
	key := authtest.NewKey(t, "RS256")
	issuer.Publish(key.JWK())
	f := newFixture(t, issuer.Definition(), neighbour.Definition())
	claims := issuer.Claims(nil)
	genuine := key.Sign(claims)
	f.accepts(genuine)
	f.accepts(neighbour.Token("user-1"))

	public, err := x509.MarshalPKIXPublicKey(key.Private.Public())
	if err != nil {
		t.Fatal(err)
	}
	f.refuses(signWith(t, jwt.SigningMethodNone, key.ID, jwt.UnsafeAllowNoneSignatureType, claims), "(alg)")
	f.refuses(signWith(t, jwt.SigningMethodHS256, key.ID, public, claims), "(alg)")
	f.refuses(signWith(t, jwt.SigningMethodHS256, "first", f.keys.secrets["first"], claims), "(alg)")
	f.refuses(signWith(t, jwt.SigningMethodPS256, key.ID, key.Private, claims), "(alg)")
	f.refuses(neighbour.Sign(claims), "(kid)")

	other := key.Sign(issuer.Claims(authtest.Claims{"sub": "root"}))
	f.refuses(other[:strings.LastIndex(other, ".")]+genuine[strings.LastIndex(genuine, "."):], "signature")
}

func TestTrailingSlashMakesNoDifference(t *testing.T) {
	issuer := authtest.NewIssuer(t)
	keys := map[string]bool{}
	for _, registered := range []string{"", "/"} {
		f := newFixture(t, auth.Issuer{URL: issuer.URL + registered, Audiences: []string{authtest.Audience}})
		for _, claimed := range []string{"", "/"} {
			keys[f.accepts(issuer.Sign(authtest.Claims{"iss": issuer.URL + claimed})).Key] = true
		}
	}
	if len(keys) != 1 {
		t.Errorf("one subject has the keys %v", keys)
	}
}

func TestSubjectsNeverShareAKey(t *testing.T) {
	seen := map[string]bool{}
	for _, name := range []string{"a", "a:", "a:b", "ab"} {
		issuer := authtest.NewOfflineIssuer(t, name)
		f := newFixture(t, issuer.Definition())
		for _, subject := range []string{"c", ":c", "b:c", "bc", "C", "c ", "c\x00"} {
			key := f.accepts(issuer.Token(subject)).Key
			if seen[key] {
				t.Errorf("two subjects have the key %q", key)
			}
			seen[key] = true
		}
	}
}

func TestOutsideTokenFollowsTheTrustInForce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		issuer := authtest.NewOfflineIssuer(t, "corp")
		original := issuer.Definition(auth.Admin)
		f := newFixture(t, original)
		token := issuer.Token("user-1")
		f.accepts(token)

		f.trustIssuers(issuer.Definition())
		if scopes := f.accepts(token).Scopes; len(scopes) != 0 {
			t.Errorf("scopes = %v, want none", scopes)
		}
		f.trustIssuers(auth.Issuer{URL: "corp", Audiences: []string{"other"}, JWKS: issuer.JWKS()})
		f.refuses(token, "audience")
		f.trustIssuers()
		f.refuses(token, "not trusted")

		issuer.Publish(edited(authtest.NewKey(t, "ES256").JWK(), authtest.JWK{"kid": issuer.Key().ID}))
		f.trustIssuers(issuer.Definition())
		f.refuses(token, "signature")

		f.trustIssuers(original)
		f.accepts(token)
		time.Sleep(time.Hour + time.Minute)
		f.refuses(token, "expired")
	})
}

func FuzzVerify(f *testing.F) {
	f.Add(`{"alg":"ES256"}`, `{"iss":"corp","sub":"user-1","aud":"sluice-test","exp":1e12}`)
	f.Add(`{"alg":"HS256","kid":"first"}`, `{"iss":"urn:sluice:test","sub":"user-1","aud":["urn:sluice:test"],"exp":1e12}`)
	server := newFixture(f, authtest.NewOfflineIssuer(f, "corp").Definition())
	f.Fuzz(func(t *testing.T, header, payload string) {
		_, err := server.Verify(t.Context(), server.trust, unsigned(header, payload))
		if !errors.Is(err, fault.Unauthenticated) {
			t.Errorf("an unsigned token gave %v", err)
		}
	})
}

func BenchmarkVerify(b *testing.B) {
	issuer, key := authtest.NewIssuer(b), authtest.NewKey(b, "RS256")
	issuer.Publish(key.JWK())
	own, outside := newFixture(b), newFixture(b, issuer.Definition())
	cached := func(f *fixture, token string) func(*testing.B) {
		f.accepts(token)
		return func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if err := f.verify(token); err != nil {
					b.Fatal(err)
				}
			}
		}
	}
	b.Run("own/cached", cached(own, own.signIn(auth.Client{ID: "billing"})))
	b.Run("RS256/cached", cached(outside, key.Sign(issuer.Claims(nil))))

	b.Run("RS256/first use", func(b *testing.B) {
		inline := issuer.Definition()
		inline.JWKS = issuer.JWKS()
		trust, token := auth.NewTrust(nil, []auth.Issuer{inline}), key.Sign(issuer.Claims(nil))
		b.ReportAllocs()
		for b.Loop() {
			if _, err := auth.New(auth.Options{Issuer: ownIssuer}).Verify(b.Context(), trust, token); err != nil {
				b.Fatal(err)
			}
		}
	})
}
