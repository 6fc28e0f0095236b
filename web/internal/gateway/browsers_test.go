package gateway_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/sluice-vault/sluice/internal/auth/origins"
	"github.com/sluice-vault/sluice/internal/node"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/internal/sluicetest/shop"
)

const app = "https://app.example.com"

func preflight(s *st.Server, origin, path string) st.Reply {
	return s.Bearing(s.As(""), "Origin", origin, "Access-Control-Request-Method", "PUT", "Access-Control-Request-Headers", "authorization,x-plan").Do("OPTIONS", path, nil)
}

func wantReadable(t *testing.T, reply st.Reply) {
	t.Helper()
	st.ExpectEqual(t, "allowed origin", reply.Header.Values("Access-Control-Allow-Origin"), []string{app})
	st.ExpectEqual(t, "cookies", reply.Header.Get("Access-Control-Allow-Credentials"), "")
	st.ExpectEqual(t, "whether headers are exposed", strings.Contains(reply.Header.Get("Access-Control-Expose-Headers"), "Retry-After"), true)
}

func TestListedOriginsPassPreflightsAndReadRefusals(t *testing.T) {
	t.Parallel()
	url := shop.Serve(t, func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(http.StatusEarlyHints)
		w.Header().Set("Access-Control-Allow-Origin", "*")
		w.Header().Set("Access-Control-Allow-Credentials", "true")
	})
	s := st.Start(t, func(config *node.Config) { config.Origins, _ = origins.Parse([]string{"https://*.example.com"}) })
	shop.AddUpstream(s, "shop", url, st.J{"auth": "required", "cors_origins": []string{"HTTPS://App.example.com:443/"}})
	shop.AddUpstream(s, "closed", url, st.J{"auth": "required"})
	addShopGuard(s, "one", st.CallsPer("ip", 1, 3600))

	for _, path := range []string{"/proxy/shop/orders", "/userstore/api/accessors", "/oidc/token"} {
		answer := preflight(s, app, path).Want(http.StatusNoContent).Header
		st.ExpectEqual(t, path, []string{answer.Get("Access-Control-Allow-Origin"), answer.Get("Access-Control-Allow-Methods"), answer.Get("Access-Control-Allow-Headers")},
			[]string{app, "PUT", "authorization,x-plan"})
	}
	page := s.Bearing(s.NewClient(), "Origin", app)
	wantReadable(t, page.Get("/proxy/shop/").Want(http.StatusOK))
	wantReadable(t, page.Get("/proxy/shop/").Want(http.StatusTooManyRequests))
	wantReadable(t, page.Do("PROPFIND", "/proxy/shop/", nil).Want(http.StatusTooManyRequests))
	unusual := s.Bearing(s.As(""), "Origin", app, "Access-Control-Request-Method", "PROPFIND").Do("OPTIONS", "/proxy/shop/", nil).Header
	st.ExpectEqual(t, "any method", []string{unusual.Get("Access-Control-Allow-Origin"), unusual.Get("Access-Control-Allow-Methods")}, []string{app, "PROPFIND"})
	wantReadable(t, page.Get("/proxy/shop/%2e%2e").Want(http.StatusBadRequest))
	wantReadable(t, page.Get(st.Purposes).Want(http.StatusForbidden))

	for _, refused := range []st.Reply{
		preflight(s, "https://app.example.com.other.example", "/proxy/shop/"), preflight(s, "null", "/oidc/token"),
		preflight(s, app, "/proxy/closed/"), preflight(s, app, "/console/sign-out"),
	} {
		st.ExpectEqual(t, "an origin that is not listed", []any{refused.Status != http.StatusNoContent, refused.Header.Get("Access-Control-Allow-Origin")}, []any{true, ""})
	}
	s.Admin.Put("/admin/upstreams/shop", st.J{"name": "shop", "url": url}).Want(http.StatusOK, "App.example.com")
	for _, origin := range []string{"app.example.com", "https://app.example.com/page", "null", "https://*example.com", ""} {
		s.Admin.Post("/admin/upstreams", st.J{"name": "bad", "cors_origins": []string{origin}}).Want(http.StatusBadRequest, "cors_origins")
	}
}
