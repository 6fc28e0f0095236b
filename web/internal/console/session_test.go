package console_test

import (
	"net/http"
	"net/netip"
	"strings"
	"testing"

	"github.com/sluice-vault/sluice/internal/auth/clientip"
	"github.com/sluice-vault/sluice/internal/node"
	"github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/web/internal/console"
)

func TestTheCookieIsStrictAndSecureWhereItCanBe(t *testing.T) {
	s := newSite(t)
	cookie := s.signIn(s.id, s.secret).cookie()
	if !cookie.HttpOnly || cookie.SameSite != http.SameSiteStrictMode || cookie.Path != "/console" || cookie.Secure || cookie.MaxAge <= 0 {
		t.Errorf("over HTTP: got %s", cookie)
	}
	if cookie := s.post("https://example.com/console/sign-in", "id", s.id, "secret", s.secret).cookie(); !cookie.Secure {
		t.Errorf("over HTTPS: got %s", cookie)
	}
	s.handler = console.Wrap(s.Node().Handler, console.Options{PublicURL: "https://sluice.example.com"})
	s.header.Set("Origin", "https://sluice.example.com")
	if cookie := s.signIn(s.id, s.secret).cookie(); !cookie.Secure {
		t.Errorf("behind a proxy: got %s", cookie)
	}
}

func TestOnlyAdminsGetIn(t *testing.T) {
	s := newSite(t)
	s.get("/console/audit?since=1h").follow().want(http.StatusOK, "Sign in", `value="/console/audit?since=1h"`)
	s.post("/console/guards/new").follow().want(http.StatusOK, "Sign in")
	s.signIn(markup, "wrong").want(http.StatusUnauthorized, "unknown client id or wrong secret", markup)

	id, secret := s.client("audit", "data")
	if refused := s.signIn(id, secret).want(http.StatusForbidden, "scope admin"); refused.header.Get("Set-Cookie") != "" {
		t.Error("a client that is no admin got a cookie")
	}
	for _, token := range []string{s.SignIn(id, secret).Token, "made-up"} {
		s.header.Set("Cookie", "sluice_console="+token)
		s.get("/console/audit").want(http.StatusSeeOther)
	}

	s.Admin.Put("/admin/clients/"+s.id, J{"claims": J{"long": strings.Repeat("x", 4000)}}).Want(http.StatusOK)
	s.signIn(s.id, s.secret).want(http.StatusBadRequest, "too many claims")
}

func TestFailedSignInsAreLimitedByTheBrowsersAddress(t *testing.T) {
	s := newSite(t, func(c *node.Config) { c.Proxies = clientip.Proxies{netip.MustParsePrefix("192.0.2.1/32")} })
	s.header.Set("X-Forwarded-For", "198.51.100.1")
	for range 30 {
		s.signIn(s.id, "wrong").want(http.StatusUnauthorized)
	}
	s.signIn(s.id, s.secret).want(http.StatusTooManyRequests, "Try again in")
	s.header.Set("X-Forwarded-For", "198.51.100.2")
	s.signIn(s.id, s.secret).want(http.StatusSeeOther)
}

func TestASessionOutlivesItsNodeButNotItsClient(t *testing.T) {
	s := signedIn(t)
	s.Restart(0)
	s.handler = console.Wrap(s.Node().Handler, console.Options{})
	s.post("/console/subjects/reset?subject=a").follow().want(http.StatusOK, "counters are reset")

	if cookie := s.post("/console/sign-out").want(http.StatusSeeOther).cookie(); cookie.MaxAge >= 0 || cookie.Value != "" {
		t.Errorf("signing out left %s", cookie)
	}
	s.Admin.Delete("/admin/clients/" + s.id).Want(http.StatusNoContent)
	s.get("/console").follow().want(http.StatusOK, "Sign in")
}

func TestSignInLeadsNowhereElse(t *testing.T) {
	s := newSite(t)
	for next, want := range map[string]string{
		"/console/audit?subject=a%2Fb": "/console/audit?subject=a%2Fb",
		"":                             "/console",
		"https://example.net/console":  "/console",
		"//example.net/console":        "/console",
		`/\example.net`:                "/console",
		`/console/../\example.net`:     "/console",
		"/console/%2e%2e/proxy/shop":   "/console",
		"/consoled":                    "/console",
		"javascript:alert(1)":          "/console",
	} {
		if got := s.post("/console/sign-in", "id", s.id, "secret", s.secret, "next", next).header.Get("Location"); got != want {
			t.Errorf("next=%q: led to %q, want %q", next, got, want)
		}
	}
}

func TestFormsMustComeFromTheConsoleAndTheSession(t *testing.T) {
	s := signedIn(t)
	policy := s.Policy()
	remove, own, cookie := "/console/policies/"+policy+"/delete", s.csrf, s.header.Get("Cookie")

	s.csrf = ""
	s.post(remove).want(http.StatusForbidden, "not from your current sign-in")
	s.post("/console/sign-out").want(http.StatusForbidden)
	s.csrf = own
	s.header.Set("Cookie", "sluice_console="+s.Admin.Token)
	s.post(remove).want(http.StatusForbidden)
	s.header.Set("Cookie", cookie)

	for name, value := range map[string]string{"Sec-Fetch-Site": "same-site", "Origin": "https://example.net", "Sec-Fetch-Mode": "cors"} {
		s.header.Set(name, value)
		s.post(remove).want(http.StatusForbidden)
		s.signIn(s.id, s.secret).want(http.StatusForbidden)
		s.header.Del(name)
	}
	s.get(remove).want(http.StatusNotFound)
	s.Admin.Get(sluicetest.Policies + "/" + policy).Want(http.StatusOK)
	s.post(remove).follow().want(http.StatusOK, "Deleted.")
}

func TestOtherPathsGoToTheAPI(t *testing.T) {
	s := signedIn(t)
	s.get("/healthz").want(http.StatusOK)
	s.get("/admin/audit").want(http.StatusUnauthorized) // The cookie is nothing to the API.
	if got := s.get("/consoles").want(http.StatusNotFound).header.Get("Content-Type"); got != "application/json" {
		t.Errorf("got %s, want the API's own 404", got)
	}
}
