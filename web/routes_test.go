package web_test

import (
	"cmp"
	"net/http"
	"slices"
	"testing"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/web"
)

// routesBelowAdmin is every route that someone other than an admin may use. It
// repeats the router on purpose: opening a route takes a change here too.
var routesBelowAdmin = map[string]string{
	"GET /healthz":      "public",
	"HEAD /healthz":     "public",
	"GET /readyz":       "public",
	"HEAD /readyz":      "public",
	"GET /openapi.json": "public",
	"POST /oidc/token":  "public",

	"GET /.well-known/oauth-protected-resource":     "public",
	"GET /.well-known/oauth-protected-resource/mcp": "public",

	"POST /mcp":                              "data",
	"POST /userstore/api/accessors":          "data",
	"POST /userstore/api/mutators":           "data",
	"POST /userstore/api/users":              "data",
	"POST /tokenizer/tokens/actions/resolve": "data",

	"POST /tokenizer/tokens":                        "tokens",
	"DELETE /tokenizer/tokens":                      "tokens",
	"POST /tokenizer/tokens/actions/inspect":        "tokens",
	"POST /tokenizer/tokens/actions/lookup":         "tokens",
	"POST /tokenizer/tokens/actions/lookuporcreate": "tokens",

	"GET /admin/audit/export":     "audit",
	"GET /admin/audit/verify":     "audit",
	"GET /metrics":                "audit",
	"GET /admin/usage":            "audit",
	"GET /admin/exposure":         "audit",
	"GET /admin/exposure/account": "audit",
	"GET /admin/observed":         "audit",
	"GET /admin/activity":         "audit",
	"GET /admin/subjects":         "audit",
	"GET /admin/incident":         "audit",
	"GET /admin/erasures":         "audit",
	// The upstream says whether these two need a token.
	"ANY /proxy/:name/*path": "public",
	"ANY /guards/auth/:name": "public",
	"POST /guards/check":     "guards",
	"POST /guards/report":    "guards",

	"GET /admin/audit":          "audit",
	"GET /admin/guards/:id/log": "audit",
}

func TestEveryRouteNeedsItsOwnScope(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	lesser := []string{"data", "tokens", "guards", "audit"}
	with, withAllBut := map[string]*st.Client{}, map[string]*st.Client{}
	for _, scope := range append(lesser, "admin") {
		others := slices.DeleteFunc(slices.Clone(lesser), func(other string) bool { return other == scope })
		with[scope] = s.NewClient(st.J{"scopes": []string{scope}})
		withAllBut[scope] = s.NewClient(st.J{"scopes": others})
	}
	with["public"] = s.As("")

	for _, route := range web.ServedRoutes() {
		scope := cmp.Or(routesBelowAdmin[route.Pattern], "admin")
		send := func(client *st.Client) st.Reply { return client.Do(route.Method, route.Path, nil) }
		if scope != "public" {
			send(s.As("")).Want(http.StatusUnauthorized)
			send(s.As("not-a-token")).Want(http.StatusUnauthorized)
			send(withAllBut[scope]).Want(http.StatusForbidden, "needs the scope "+scope)
		}
		for _, client := range []*st.Client{with[scope], s.Admin} {
			if reply := send(client); reply.Status == http.StatusUnauthorized || reply.Status == http.StatusForbidden {
				t.Errorf("%s refuses a caller who has the scope %s: %s", route.Pattern, scope, reply.Body)
			}
		}
	}
}
