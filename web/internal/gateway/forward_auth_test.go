package gateway_test

import (
	"net/http"
	"os"
	"regexp"
	"strings"
	"testing"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/internal/sluicetest/shop"
)

func TestForwardAuthReadsTheOriginalCall(t *testing.T) {
	shop.Run(t, func(t *testing.T, s *st.Server, echo *shop.Echo) {
		addShopGuard(s, "pay", st.CallsPer("ip", 2, 60), st.J{"match": `method == "POST" && path == "/pay" && query.n == "1"`})
		ask := func(method string, headers ...string) st.Reply {
			return s.Bearing(s.As(""), headers...).Do(method, "/guards/auth/shop", nil)
		}
		allowed := ask("GET", "X-Forwarded-Method", "POST", "X-Forwarded-Uri", "/pay?n=1").Want(http.StatusOK)
		st.ExpectEqual(t, "quota", allowed.Header.Get("RateLimit"), `"pay";r=1;t=60`)
		ask("PROPFIND", "X-Original-Method", "POST", "X-Original-URI", "//p%61y?n=1").Want(http.StatusOK)
		ask("POST", "X-Original-URI", "/pay?n=1").Want(http.StatusTooManyRequests, `"retry_after_seconds":60`)
		ask("GET", "X-Original-URI", "/pay?n=1").Want(http.StatusBadRequest, "X-Original-Method")
		ask("GET", "X-Original-URI", "/pay?n=1", "X-Original-Method", "GET").Want(http.StatusOK)
		ask("POST", "X-Original-URI", "/pay?n=1", "X-Forwarded-For", "192.0.2.1").Want(http.StatusOK)

		ask("POST").Want(http.StatusBadRequest, "X-Forwarded-Uri")
		ask("POST", "X-Original-URI", "/pay?n=1", "X-Forwarded-Uri", "/").Want(http.StatusBadRequest, "disagree")
		ask("POST", "X-Original-URI", "/a/../pay?n=1").Want(http.StatusBadRequest, "segment")
		ask("POST", "X-Original-URI", "/", "Authorization", "Bearer not-a-token").Want(http.StatusUnauthorized)
		st.ExpectEqual(t, "calls to the upstream", echo.Calls.Load(), 0)
	}, st.BehindLoopbackProxy)
}

func TestForwardAuthReadsEnvoyAndIngressNginx(t *testing.T) {
	shop.Run(t, func(_ *testing.T, s *st.Server, _ *shop.Echo) {
		addShopGuard(s, "pay", st.CallsPer("global", 1, 60), st.J{"match": `method == "GET" && path in ["/", "/pay"] && "n" in query`})
		ask := func(path string, headers ...string) st.Reply {
			return s.Bearing(s.As(""), headers...).Get("/guards/auth/shop" + path)
		}
		ask("/pay?n").Want(http.StatusOK)
		ask("/other?n").Want(http.StatusOK)
		for _, appended := range []string{"/pay?n", "//p%61y?n", "/?n"} {
			ask(appended).Want(http.StatusTooManyRequests)
		}
		ask("/pay?n", "X-Forwarded-Uri", "/other").Want(http.StatusBadRequest, "disagree")
		ask("/pay?n", "X-Forwarded-Method", "POST").Want(http.StatusBadRequest, "disagree")
		ask("/?n", "X-Forwarded-Uri", "/other", "X-Forwarded-Method", "GET").Want(http.StatusOK)

		for url, want := range map[string]int{"https://shop.example/pay?n": 429, "http://a?/pay?n": 429, "https://shop.example/other?n": 200} {
			ask("", "X-Original-URL", url, "X-Original-Method", "GET").Want(want)
		}
		ask("", "X-Original-URL", "https://shop.example/pay?n", "X-Original-Method", "GET", "X-Forwarded-Uri", "/other").Want(http.StatusBadRequest, "disagree")
	})
}

func TestGuardsSeeTheHost(t *testing.T) {
	shop.Run(t, func(t *testing.T, s *st.Server, _ *shop.Echo) {
		addShopGuard(s, "each-host", st.CallsPer("", 1, 60), st.J{"key": `headers["host"]`})
		st.ExpectGets(t, s.As(""), "/proxy/shop/", 200, 429)
		s.As("").Get("/guards/auth/shop/envoy").Want(http.StatusTooManyRequests)
		s.Bearing(s.As(""), "X-Forwarded-Host", "A.example.").Get("/proxy/shop/").Want(http.StatusOK)
		s.Bearing(s.As(""), "X-Forwarded-Host", "a.example").Get("/guards/auth/shop").Want(http.StatusTooManyRequests)
		s.Bearing(s.As(""), "X-Original-URL", "https://a.example/").Get("/guards/auth/shop").Want(http.StatusTooManyRequests)
		s.Bearing(s.As(""), "X-Original-URL", "https://a.example/", "X-Forwarded-Host", "b.example").Get("/guards/auth/shop").Want(http.StatusBadRequest, "hosts")

		s.AddGuard("own", st.CallsPer("", 1, 60), st.J{"key": `headers["Host"]`})
		st.ExpectGets(t, s.Admin, st.Purposes, 200, 429)
	}, st.BehindLoopbackProxy)
}

// guardsPageBlocks returns the code in one language that the page on guards prints.
func guardsPageBlocks(t *testing.T, language string) (blocks []string) {
	page, err := os.ReadFile("../../../docs/guards.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, match := range regexp.MustCompile("(?s)```"+language+"\r?\n(.*?)```").FindAllSubmatch(page, -1) {
		blocks = append(blocks, string(match[1]))
	}
	return blocks
}

func TestGuardRecipesAreAccepted(t *testing.T) {
	shop.Run(t, func(t *testing.T, s *st.Server, echo *shop.Echo) {
		shop.AddUpstream(s, "payments", echo.URL)
		var accepted []string
		for _, block := range guardsPageBlocks(t, "json") {
			for recipe := range strings.SplitSeq(block, "\n\n") {
				accepted = append(accepted, s.Admin.Post("/admin/guards", recipe).Want(http.StatusCreated).Text("name"))
			}
		}
		st.ExpectEqual(t, "recipes", accepted, []string{"login-failures", "each-tenant", "each-user", "daily-records", "payments-pace", "payments-breaker"})
		guesses := st.StatusesAtOnce(6, func() st.Reply { return shop.ClientOfTenant(s, 42).Post("/proxy/shop/Login/?status=401", nil) })
		st.ExpectEqual(t, "guesses", guesses, map[int]int{401: 5, 429: 1})
	})
}
