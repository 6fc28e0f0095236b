package auth_test

import (
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/sluice-vault/sluice/internal/auth/authtest"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

// registerIssuer trusts an issuer, by discovery unless fields say otherwise, and returns its path.
func registerIssuer(s *st.Server, issuer *authtest.Issuer, fields st.J) string {
	fields["issuer"], fields["audience"] = issuer.URL, authtest.Audience
	return "/admin/issuers/" + s.Admin.Post("/admin/issuers", fields).Want(http.StatusCreated).Text("id")
}

// startForIssuers starts a server, and returns a way to read its one customer with a token.
func startForIssuers(t *testing.T) (s *st.Server, read func(token string) st.Reply) {
	s = st.Start(t)
	s.AddUsers(st.J{"name": "Customer 1"})
	accessor := s.Accessor("ALL", []string{"name"})
	return s, func(token string) st.Reply { return s.As(token).Read(accessor) }
}

func TestAnIssuerIsTrustedByAnySourceOfKeysUntilDeleted(t *testing.T) {
	t.Parallel()
	s, read := startForIssuers(t)
	discovered, byURL, inline := authtest.NewIssuer(t), authtest.NewIssuer(t), authtest.NewOfflineIssuer(t, "urn:example:inline")

	for issuer, fields := range map[*authtest.Issuer]st.J{discovered: {}, byURL: {"jwks_url": byURL.JWKSURL}, inline: {"jwks": inline.JWKS()}} {
		token := issuer.Token("agent-1")
		read(token).Want(http.StatusUnauthorized, "(iss) is not trusted")
		path := registerIssuer(s, issuer, fields)
		read(token).Want(http.StatusOK, "Customer 1")
		s.Admin.Delete(path).Want(http.StatusNoContent)
		read(token).Want(http.StatusUnauthorized, "(iss) is not trusted")
	}
}

func TestAnIssuersTokensAreCheckedClaimByClaim(t *testing.T) {
	t.Parallel()
	s, read := startForIssuers(t)
	issuer := authtest.NewIssuer(t)
	signing, encrypting := issuer.Key().JWK(), authtest.NewKey(t, "ES256")
	delete(signing, "alg")
	notForSigning := encrypting.JWK()
	notForSigning["use"] = "enc"
	issuer.Publish(notForSigning, signing)
	registerIssuer(s, issuer, st.J{})
	in := func(d time.Duration) int64 { return time.Now().Add(d).Unix() }

	for _, claims := range []authtest.Claims{
		{"aud": []string{"another", authtest.Audience}},
		{"iss": issuer.URL + "/"},
		{"nbf": in(20 * time.Second), "iat": in(20 * time.Second)},
	} {
		read(issuer.Sign(claims)).Want(http.StatusOK, "Customer 1")
	}

	forger := authtest.NewKey(t, "ES256")
	forger.ID = issuer.Key().ID
	signedAs := func(method jwt.SigningMethod, key any) string {
		token, err := jwt.NewWithClaims(method, jwt.MapClaims(issuer.Claims(nil))).SignedString(key)
		if err != nil {
			t.Fatal(err)
		}
		return token
	}
	for _, test := range []struct{ token, reason string }{
		{issuer.Sign(authtest.Claims{"aud": "another"}), "another audience"},
		{issuer.Sign(authtest.Claims{"aud": nil}), "aud claim"},
		{issuer.Sign(authtest.Claims{"exp": in(-time.Hour)}), "expired"},
		{issuer.Sign(authtest.Claims{"exp": nil}), "exp claim"},
		{issuer.Sign(authtest.Claims{"nbf": in(time.Hour)}), "not valid yet"},
		{issuer.Sign(authtest.Claims{"sub": nil}), "sub claim"},
		{signedAs(jwt.SigningMethodNone, jwt.UnsafeAllowNoneSignatureType), "(alg)"},
		{signedAs(jwt.SigningMethodHS256, []byte(issuer.JWKS())), "(alg)"},
		{forger.Sign(issuer.Claims(nil)), "signature is invalid"},
		{encrypting.Sign(issuer.Claims(nil)), "(kid)"},
	} {
		read(test.token).Want(http.StatusUnauthorized, test.reason)
	}
}

func TestAnIssuersNewKeyIsFetchedOnceWhenFirstSeen(t *testing.T) {
	t.Parallel()
	s, read := startForIssuers(t)
	issuer := authtest.NewIssuer(t)
	registerIssuer(s, issuer, st.J{})
	read(issuer.Token("agent-1")).Want(http.StatusOK)

	issuer.Rotate()
	read(issuer.Token("agent-1")).Want(http.StatusOK)
	read(issuer.Token("agent-2")).Want(http.StatusOK)
	if got := issuer.Fetches(); got != 2 {
		t.Errorf("got %d fetches, want one for each key", got)
	}
}

func TestAnIssuerThatIsDownIs503AndNot401(t *testing.T) {
	t.Parallel()
	s, read := startForIssuers(t)
	issuer := authtest.NewIssuer(t)
	issuer.SetDown(true)
	registerIssuer(s, issuer, st.J{})

	reply := read(issuer.Token("agent-1")).Want(http.StatusServiceUnavailable, "cannot be fetched")
	if got := reply.Header.Get("Retry-After"); got != "1" {
		t.Errorf("Retry-After is %q", got)
	}
	issuer.SetDown(false)
	read(issuer.Token("agent-1")).Want(http.StatusOK)
}

func TestAnIssuersScopesComeFromItsRegistrationAlone(t *testing.T) {
	t.Parallel()
	s, read := startForIssuers(t)
	issuer := authtest.NewIssuer(t)
	path := registerIssuer(s, issuer, st.J{})
	boastful := issuer.Sign(authtest.Claims{"sub": "admin", "client_id": "admin", "scope": "admin"})
	read(boastful).Want(http.StatusOK)
	s.As(boastful).Get("/admin/clients").Want(http.StatusForbidden)

	settings := s.Admin.Get(path).Want(http.StatusOK, `"scopes":["data"]`).Object()
	settings["scopes"] = []string{}
	s.Admin.Put(path, settings).Want(http.StatusOK)
	read(boastful).Want(http.StatusForbidden, "needs the scope data")
}

func TestAnIssuerWithNoScopesStillNamesEndUsers(t *testing.T) {
	t.Parallel()
	s, _ := startForIssuers(t)
	issuer := authtest.NewIssuer(t)
	registerIssuer(s, issuer, st.J{"scopes": []string{}})
	policy := s.ScriptPolicy(`return context.server.claims.sub === "agent-1"`)
	accessor := s.Accessor("ALL", []string{"name"}, st.J{"access_policy": st.ID(policy)})
	backend := s.NewClient()
	readFor := func(token any) st.Reply {
		return backend.Post("/userstore/api/accessors", st.J{"accessor_id": accessor, "context": st.J{"jwt": token}})
	}

	readFor(issuer.Token("agent-1")).Want(http.StatusOK, "Customer 1")
	readFor(issuer.Token("agent-2")).Want(http.StatusOK, `"data":[]`)
	for _, bad := range []any{nil, "", 7, "a.b.c", issuer.Sign(authtest.Claims{"aud": "another"})} {
		readFor(bad).Want(http.StatusUnauthorized, "context.jwt: ")
	}
}

func TestABadIssuerIsRefusedAndNotSaved(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	const url = "https://login.example.com"
	for reason, body := range map[string]st.J{
		"issuer: is required":           {"audience": "a"},
		"audience: is required":         {"issuer": url},
		"issuer: must use https":        {"issuer": "http://login.example.com", "audience": "a"},
		"issuer: is longer than 2048":   {"issuer": url + "/" + strings.Repeat("a", 2048), "audience": "a"},
		"issuer: cannot hold control":   {"issuer": url + "/realm ", "audience": "a"},
		"audience: cannot hold control": {"issuer": url, "audience": "a\n"},
		"jwks_url: cannot hold control": {"issuer": url, "audience": "a", "jwks_url": url + "/keys "},
		"jwks: must hold a public":      {"issuer": url, "audience": "a", "jwks": st.J{"keys": []st.J{}}},
		"is not one of data":            {"issuer": url, "audience": "a", "scopes": []string{"openid"}},
		`unknown field \"jwks_uri\"`:    {"issuer": url, "audience": "a", "jwks_uri": url + "/keys"},
	} {
		s.Admin.Post("/admin/issuers", body).Want(http.StatusBadRequest, reason)
	}
	s.Admin.Get("/admin/issuers").Want(http.StatusOK, `"data":[]`)

	s.Admin.Post("/admin/issuers", st.J{"issuer": url, "audience": "a"}).Want(http.StatusCreated)
	s.Admin.Post("/admin/issuers", st.J{"issuer": url + "/", "audience": "b"}).Want(http.StatusConflict, `"identical":false`)
}

func TestOIDCIssuersIsTheSameListByURL(t *testing.T) {
	t.Parallel()
	const path = "/userstore/oidcissuers"
	s, read := startForIssuers(t)
	wantListed := func(want ...string) {
		t.Helper()
		var got []string
		s.Admin.Get(path).Want(http.StatusOK).Decode(&got)
		if slices.Sort(got); !slices.Equal(got, slices.Sorted(slices.Values(want))) {
			t.Errorf("got %v, want %v", got, want)
		}
	}
	kept, added := authtest.NewIssuer(t), authtest.NewIssuer(t)
	registerIssuer(s, kept, st.J{})
	wantListed(kept.URL)

	s.Admin.Put(path, []string{kept.URL + "/", added.URL, added.URL}).Want(http.StatusOK)
	wantListed(kept.URL, added.URL)
	read(kept.Token("agent-1")).Want(http.StatusOK)
	read(added.Token("agent-1")).Want(http.StatusUnauthorized, "another audience")
	read(added.Sign(authtest.Claims{"aud": s.URL})).Want(http.StatusOK)

	s.Admin.Put(path, []string{"https://login.example.com", "nonsense"}).Want(http.StatusBadRequest, "must be an https URL")
	s.Admin.Put(path, "null").Want(http.StatusBadRequest, "must be a JSON array")
	wantListed(kept.URL, added.URL)

	s.Admin.Put(path, []string{}).Want(http.StatusOK, "[]")
	read(kept.Token("agent-1")).Want(http.StatusUnauthorized)
}
