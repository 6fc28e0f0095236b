package gateway_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/internal/sluicetest/shop"
)

func TestProxyForwardsEveryMethod(t *testing.T) {
	shop.Run(t, func(t *testing.T, s *st.Server, echo *shop.Echo) {
		for _, method := range []string{"GET", "POST", "PUT", "PATCH", "DELETE", "OPTIONS", "PROPFIND", "QUERY"} {
			got := echoedBy(s.As("").Do(method, "/proxy/shop/orders/?b=2&a=%2F", "not JSON"))
			st.ExpectEqual(t, "request", []string{got.Method, "http://" + got.Host, got.URI, got.Body}, []string{method, echo.URL, "/orders/?b=2&a=%2F", "not JSON"})
		}
		shop.AddUpstream(s, "asks", "")
		s.Admin.Get("/proxy/asks/").Want(http.StatusNotFound, "has no url")
		s.Admin.Get("/proxy/other/").Want(http.StatusNotFound, "no upstream of that name")
	})
}

func TestProxyLeavesAReplyAsItIs(t *testing.T) {
	s := startShop(t, func(w http.ResponseWriter, r *http.Request) {
		w.WriteHeader(http.StatusEarlyHints)
		w.Header()["Content-Type"] = nil
		w.Header().Set("X-Request-Id", "the upstream's")
		w.Header().Set("RateLimit", `"its own";r=7`)
		if w.WriteHeader(http.StatusNotFound); r.URL.Path == "/page" {
			fmt.Fprint(w, "<html>")
		}
	})
	addShopGuard(s, "all", st.CallsPer("global", 5, 3600))
	for path, body := range map[string]string{"/page": "<html>", "/empty": ""} {
		reply := s.As("").Get("/proxy/shop" + path).Want(http.StatusNotFound)
		st.ExpectEqual(t, "body and type", []string{reply.Body, reply.Header.Get("Content-Type")}, []string{body, ""})
		st.ExpectEqual(t, "quotas", len(reply.Header.Values("RateLimit")), 2)
		if ids := reply.Header.Values("X-Request-Id"); len(ids) != 1 || !st.UUIDPattern.MatchString(ids[0]) {
			t.Errorf("X-Request-Id is %q", ids)
		}
	}
}

func TestProxyPathsStayBelowTheURLAndMeetTheirGuards(t *testing.T) {
	t.Parallel()
	url := shop.Serve(t, func(w http.ResponseWriter, r *http.Request) { fmt.Fprint(w, r.RequestURI) })
	s := st.Start(t)
	shop.AddUpstream(s, "shop", url+"/v1/")
	addShopGuard(s, "pay", st.CallsPer("global", 1, 3600), st.J{"match": `path == "/pay/now" && method == "GET"`})
	st.ExpectGets(t, s.As(""), "/proxy/shop/pay/now", 200, 429)

	for path, want := range map[string]string{
		"": "/v1/", "/": "/v1/", "/a/": "/v1/a/", "//a///b//": "/v1//a///b//", "/a%2Fb%20%41": "/v1/a%2Fb%20%41",
		"/a%2fb|é": "/v1/a%2fb|é", `/a\b`: `/v1/a\b`, "/a;v=1/...": "/v1/a;v=1/...", "/a%3Fb?c": "/v1/a%3Fb?c",
		"/100%25": "/v1/100%25", "//other.example/a": "/v1//other.example/a", "/@other.example": "/v1/@other.example",
		"/a?status=open;held&limit=5": "/v1/a?status=open;held&limit=5", "/a?z=5%&a=%zz+{é}&&=": "/v1/a?z=5%&a=%zz+{é}&&=", "/a?": "/v1/a?", "?a": "/v1/?a",
	} {
		status, body := sendRaw(t, s, "GET /proxy/shop"+path, "\r\n").reply()
		st.ExpectEqual(t, path, []any{status, body}, []any{200, want})
	}
	shop.AddUpstream(s, "root", url)
	for _, target := range []string{"//a%2fb//c?d;e", "/"} {
		_, body := sendRaw(t, s, "GET /proxy/root"+target, "\r\n").reply()
		st.ExpectEqual(t, "below a URL with no path", body, target)
	}
	for want, paths := range map[int][]string{
		429: {"//pay//now", "/p%61y/now", "/pay%2Fnow", `/pay\now`, "/pay%5Cnow", "/pay;a=b/now;c", "/;a/pay/now", "/%2Fpay/now"},
		400: {
			"/..", "/../admin", "/a/../pay/now", "/./pay/now", "/%2e%2E/admin", "/..%2Fadmin", `/..\admin`, "/a%5C..%5C..",
			"/..;/admin", "/%252e%252e/admin", "/..%20/admin", "/pay/now%00", "/%c0%ae%c0%ae/admin", "/pay/now#a",
		},
		404: {"%2Fpay/now", "@other.example/"},
	} {
		for _, path := range paths {
			status, _ := sendRaw(t, s, "GET /proxy/shop"+path, "\r\n").reply()
			st.ExpectEqual(t, path, status, want)
		}
	}
	for _, line := range []string{"get /proxy/shop/pay/now", "GET //proxy/SHOP/pay/now"} {
		status, _ := sendRaw(t, s, line, "\r\n").reply()
		st.ExpectEqual(t, line, status, 429)
	}
}

func TestProxyAuthenticatesAsTheUpstreamAsks(t *testing.T) {
	shop.Run(t, func(t *testing.T, s *st.Server, echo *shop.Echo) {
		shop.AddUpstream(s, "private", echo.URL, st.J{"auth": "required", "forward_token": true})
		agent, scopeless := s.NewClient(), s.NewClient(st.J{"scopes": []string{}})
		s.As("").Get("/proxy/private/").Want(http.StatusUnauthorized, "needs a bearer token")
		for _, path := range []string{"/proxy/shop/", "/proxy/private/"} {
			s.As("not-a-token").Get(path).Want(http.StatusUnauthorized)
			scopeless.Get(path).Want(http.StatusForbidden, "no scope")
		}
		st.ExpectEqual(t, "calls that got through", echo.Calls.Load(), 0)
		st.ExpectEqual(t, "token", echoedBy(agent.Get("/proxy/shop/")).Header.Get("Authorization"), "")
		st.ExpectEqual(t, "forwarded token", echoedBy(agent.Get("/proxy/private/")).Header.Get("Authorization"), "Bearer "+agent.Token)
	})
}

func TestAnUpstreamWithItsOwnKeysGetsThemUntouched(t *testing.T) {
	shop.Run(t, func(t *testing.T, s *st.Server, echo *shop.Echo) {
		shop.AddUpstream(s, "keyed", echo.URL, st.J{"auth": "none"})
		s.AddGuard("each-key", st.CallsPer("", 2, 60), st.J{"upstream": st.Name("keyed"), "key": `headers["authorization"]`})
		st.ExpectEqual(t, "key", echoedBy(s.As("key-1").Get("/proxy/keyed/")).Header.Get("Authorization"), "Bearer key-1")
		s.Define(st.Purposes, st.J{"name": "an_edit"})
		st.ExpectGets(t, s.As("key-1"), "/guards/auth/keyed", 200, 429)
		st.ExpectGets(t, s.As("key-2"), "/proxy/keyed/", 200, 200, 429)
	})
}

func TestAGuardsLogShowsNoCallersCredential(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	shop.AddUpstream(s, "keyed", "", st.J{"auth": "none"})
	const fingerprint = "sha256:be2974546978" // Of key-1.
	keys := map[string]string{
		`headers["Authorization"]`:                 "Bearer " + fingerprint,
		`headers.authorization.split(" ")[1] + ip`: fingerprint + "127.0.0.1",
		`headers["x-plan"]`:                        "key-1",
	}
	logs := map[string]string{}
	for key := range keys {
		logs[key] = "/admin/guards/" + s.Admin.Post("/admin/guards", st.J{
			"name": fmt.Sprint("g", len(logs)), "upstream": st.Name("keyed"), "key": key, "log_ttl_seconds": 60, "limits": []st.J{{"calls": 9, "window_seconds": 60}},
		}).Want(http.StatusCreated).Text("id") + "/log"
	}
	s.Bearing(s.As("key-1"), "X-Plan", "key-1").Get("/guards/auth/keyed").Want(http.StatusOK)
	for key, want := range keys {
		s.Admin.Get(logs[key]).Want(http.StatusOK, `"key":"`+want+`"`)
	}
}

func TestAGuardSeesOneHostHoweverItIsSpelled(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	shop.AddUpstream(s, "shop", "")
	addShopGuard(s, "each-host", st.CallsPer("", 1, 3600), st.J{"key": `headers["host"]`})
	ask := func(host string) st.Reply {
		return s.Bearing(s.As(""), "X-Forwarded-Host", host).Get("/guards/auth/shop")
	}
	for host, spellings := range map[string][]string{
		"a.example": {"A.example.", "a.example:", "a.example:80", "a.example.:0443"}, "a.example:8443": {"a.example.:08443"}, "[::80]": {"[::80]:443"},
	} {
		ask(host).Want(http.StatusOK)
		for _, spelling := range spellings {
			st.ExpectEqual(t, spelling, ask(spelling).Status, http.StatusTooManyRequests)
		}
	}
}

func TestAGuardSeesEveryParameterThatAServerMightOrRefuses(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	url := shop.Serve(t, func(http.ResponseWriter, *http.Request) {})
	conditions := []string{`"export" in query`, `has(query.export)`, `query[?"export"].orValue("") == "all"`, `query.exists(k, k == "export")`}
	for i, condition := range conditions {
		name := fmt.Sprint("api", i)
		shop.AddUpstream(s, name, url)
		s.AddGuard(name, st.CallsPer("global", 1, 3600), st.J{"upstream": st.Name(name), "match": condition})
		st.ExpectGets(t, s.As(""), "/proxy/"+name+"/?export=all", 200, 429)
	}
	for query, want := range map[string][4]int{
		"%65xport=%61ll&text=5%":     {429, 429, 429, 429},
		"export=all&export=all":      {429, 429, 429, 429},
		"export=all%":                {429, 429, 200, 429},
		"export=all;x":               {429, 400, 400, 400},
		"export=all#x":               {429, 400, 400, 429},
		"export=none&export=all":     {429, 400, 400, 429},
		"export=none&EXPORT=all":     {429, 400, 400, 429},
		"x;export=all":               {400, 400, 400, 400},
		"export#":                    {400, 400, 400, 400},
		"Export=all":                 {400, 400, 400, 200},
		"export[]=all":               {400, 400, 400, 200},
		"%5Bexport%5D=all":           {400, 400, 400, 200},
		"+export%00x=all":            {400, 400, 400, 200},
		"%u0065xport=all":            {400, 400, 400, 200},
		"status=open;held&exports=1": {200, 200, 200, 400},
		"a=1&a=2&b[]=5%":             {200, 200, 200, 200},
	} {
		for i, condition := range conditions {
			status, _ := sendRaw(t, s, fmt.Sprintf("GET /proxy/api%d/?%s", i, query), "\r\n").reply()
			st.ExpectEqual(t, query+" under "+condition, status, want[i])
		}
	}
}

func TestProxyCountsABadTokenAgainstIPGuardsAlone(t *testing.T) {
	shop.Run(t, func(t *testing.T, s *st.Server, _ *shop.Echo) {
		addShopGuard(s, "address", st.CallsPer("ip", 2, 60))
		addShopGuard(s, "everyone", st.CallsPer("global", 1, 60))
		st.ExpectGets(t, s.Bearing(s.As("not-a-token"), "X-Forwarded-For", "192.0.2.1"), "/proxy/shop/", 401, 401, 429)
		st.ExpectGets(t, s.Bearing(s.As(""), "X-Forwarded-For", "192.0.2.2"), "/proxy/shop/", 200, 429)
	}, st.BehindLoopbackProxy)
}

func TestProxyTellsTheUpstreamOnlyWhatItKnows(t *testing.T) {
	shop.Run(t, func(t *testing.T, s *st.Server, _ *shop.Echo) {
		caller := s.Bearing(s.As(""), "X-Forwarded-For", "198.51.100.1, 192.0.2.7", "X-Forwarded-Host", "shop.example", "X-Forwarded-Proto", "https",
			"Forwarded", "for=198.51.100.1", "X-Real-IP", "198.51.100.1", "X_Forwarded_For", "198.51.100.1", "X-Original-URL", "/admin",
			"X-Request-Id", "chosen", "Connection", "Upgrade", "Upgrade", "h2c", "User-Agent", "test", "Accept-Encoding", "br")
		expect := func(ip, host, scheme string) {
			t.Helper()
			reply := caller.Get("/proxy/shop/")
			st.ExpectEqual(t, "headers", echoedBy(reply).Header, http.Header{
				"X-Forwarded-For": {ip}, "X-Forwarded-Host": {host}, "X-Forwarded-Proto": {scheme},
				"X-Request-Id": reply.Header["X-Request-Id"], "User-Agent": {"test"}, "Accept-Encoding": {"br"},
			})
		}
		expect("127.0.0.1", strings.TrimPrefix(s.URL, "http://"), "http")
		st.BehindLoopbackProxy(&s.Config)
		s.Restart(0)
		expect("192.0.2.7", "shop.example", "https")
	})
}

func TestProxyAuditsRefusalsAloneAndPassesNoOwnGuard(t *testing.T) {
	shop.Run(t, func(t *testing.T, s *st.Server, _ *shop.Echo) {
		agent := s.NewClient(st.J{"scopes": []string{"guards"}})
		addShopGuard(s, "each", st.CallsPer("user", 2, 60))
		s.AddGuard("own", st.CallsPer("ip", 1, 60), st.J{"match": `resource != "audit"`})
		st.ExpectGets(t, agent, "/openapi.json", 200, 429)

		refusal := st.ExpectGets(t, agent, "/proxy/shop/", 200, 200, 429)
		st.ExpectEqual(t, "body", strings.ReplaceAll(refusal.Body, refusal.Text("request_id"), "ID"),
			`{"error":"Too many requests","request_id":"ID","is_allowed":false,"retry_after_seconds":60,`+
				`"metadata":{"guard":"each","scope":"user","requests_in_window":2,"limit":2}}`+"\n")
		st.ExpectEqual(t, "headers", refusal.RateLimitFields(), []string{`ratelimit: "each";r=0;t=60`, `ratelimit-policy: "each";q=2;w=60`, "retry-after: 60"})
		st.ExpectEqual(t, "audit", auditedRefusals(s), []auditedRefusal{{agent.ID, "shop", "each"}, {"", "", "own"}})
		s.Admin.Get("/admin/audit?outcome=allowed&subject="+agent.ID).Want(http.StatusOK, `"data":[]`)

		agent.Post("/guards/check", st.J{"upstream": "shop", "ip": "127.0.0.1", "subject": "ann"}).Want(http.StatusOK, `"is_allowed":true`)
		s.Bearing(s.Admin, "X-Forwarded-Uri", "/").Get("/guards/auth/shop").Want(http.StatusOK)
	})
}
