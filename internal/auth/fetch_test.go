package auth_test

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/auth/authtest"
	"github.com/sluice-vault/sluice/internal/fault"
)

func TestFetchOverHTTPS(t *testing.T) {
	plain := authtest.NewIssuer(t)
	routes := http.NewServeMux()
	server := httptest.NewTLSServer(routes)
	defer server.Close()

	serve := func(path, document string) {
		routes.HandleFunc(path, func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, document) })
	}
	provide := func(tenant, issuer, jwksURI string) {
		serve(tenant+"/.well-known/openid-configuration", fmt.Sprintf(`{"issuer":%q,"jwks_uri":%q}`, server.URL+issuer, jwksURI))
	}
	serve("/keys", string(plain.JWKS()))
	serve("/huge", string(plain.JWKS())+strings.Repeat(" ", 1<<20))
	serve("/page", "<html>")
	serve("/error", `{"error":"try later"}`)
	routes.Handle("/moved", http.RedirectHandler("/keys", http.StatusFound))
	routes.Handle("/loop", http.RedirectHandler("/loop", http.StatusFound))
	routes.Handle("/downgrade", http.RedirectHandler(plain.JWKSURL, http.StatusFound))
	provide("/tenant", "/tenant/", server.URL+"/keys")
	provide("/impostor", "/tenant", server.URL+"/keys")
	provide("/insecure", "/insecure", plain.JWKSURL)

	discovered := func(path string) auth.Issuer {
		return auth.Issuer{URL: server.URL + path, Audiences: []string{authtest.Audience}}
	}
	direct := func(path string) auth.Issuer {
		return auth.Issuer{URL: "corp", Audiences: []string{authtest.Audience}, JWKSURL: server.URL + path}
	}
	for name, test := range map[string]struct {
		issuer  auth.Issuer
		failure string
	}{
		"discovery under a path":    {discovered("/tenant"), ""},
		"jwks_url":                  {direct("/keys"), ""},
		"redirect":                  {direct("/moved"), ""},
		"no discovery":              {discovered("/nobody"), "status 404"},
		"another issuer's document": {discovered("/impostor"), "another issuer"},
		"discovery leads to http":   {discovered("/insecure"), "stay on https"},
		"redirect leads to http":    {direct("/downgrade"), "stay on https"},
		"redirect loop":             {direct("/loop"), "redirects"},
		"too large":                 {direct("/huge"), "longer than"},
		"not JSON":                  {direct("/page"), `"keys" array`},
		"not a key set":             {direct("/error"), `"keys" array`},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixtureOver(t, server.Client().Transport, test.issuer)
			token := plain.Sign(authtest.Claims{"iss": test.issuer.URL})
			if test.failure == "" {
				f.accepts(token)
				return
			}
			err := f.verify(token)
			wantFault(t, err, fault.Unavailable, test.failure)
			if shown, _ := errors.AsType[*fault.Error](err); strings.Contains(shown.Message, test.failure) {
				t.Errorf("%q shows the cause to the caller", shown.Message)
			}
		})
	}
	wantFetches(t, plain, 0)
}
