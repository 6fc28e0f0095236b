package gateway_test

import (
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/internal/sluicetest/need"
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

// startDocumentedNginx runs the configuration in the docs, with only its addresses changed.
func startDocumentedNginx(t *testing.T, sluiceURL, upstreamURL string) (url string) {
	program, folder := need.Program(t, "nginx", "/usr/sbin"), t.TempDir()
	free, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	address := free.Addr().String()
	free.Close()

	config := "daemon off; master_process off; pid nginx.pid; events {}\nhttp { access_log off;\n"
	for _, kind := range []string{"client_body", "proxy", "fastcgi", "uwsgi", "scgi"} {
		config += fmt.Sprintf("%s_temp_path %[1]s;\n", kind)
	}
	config += strings.NewReplacer("listen 80;", "listen "+address+";",
		"http://127.0.0.1:8080", sluiceURL, "http://127.0.0.1:3000", upstreamURL).Replace(guardsPageBlocks(t, "nginx")[0]) + "}"
	if err := os.WriteFile(filepath.Join(folder, "nginx.conf"), []byte(config), 0o600); err != nil {
		t.Fatal(err)
	}
	nginx := exec.CommandContext(t.Context(), program, "-p", folder, "-c", "nginx.conf", "-e", "stderr")
	nginx.Stderr = t.Output()
	if err := nginx.Start(); err != nil {
		t.Fatal(err)
	}
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		_ = nginx.Wait() // The test's context kills it.
	}()
	t.Cleanup(func() { <-ended })
	for {
		// nginx writes this file once it is listening.
		if _, err := os.Stat(filepath.Join(folder, "nginx.pid")); err == nil {
			return "http://" + address
		}
		select {
		case <-ended:
			t.Fatal("nginx did not start")
		case <-time.After(5 * time.Millisecond):
		}
	}
}

func TestForwardAuthBehindNginxAsDocumented(t *testing.T) {
	t.Parallel()
	s, echo := st.Start(t, st.BehindLoopbackProxy), shop.NewEcho(t)
	shop.AddUpstream(s, "shop", "", st.J{"auth": "required"})
	addShopGuard(s, "orders", st.CallsPer("ip", 2, 3600), st.J{"match": `method == "POST" && path == "/orders"`})
	agent, scopeless := s.NewClient(), s.NewClient(st.J{"scopes": []string{}})
	s.URL = startDocumentedNginx(t, s.URL, echo.URL)

	first := agent.Post("/orders?n=1", "an order")
	got := echoedBy(first)
	st.ExpectEqual(t, "forwarded", []string{got.Method, got.URI, got.Body, got.Header.Get("Authorization")}, []string{"POST", "/orders?n=1", "an order", ""})
	st.ExpectEqual(t, "quota", first.Header.Get("RateLimit-Policy"), `"orders";q=2;w=3600`)
	agent.Post("/orders", nil).Want(http.StatusOK)

	disguised := s.Bearing(agent, "X-Forwarded-For", "192.0.2.1", "X-Forwarded-Method", "GET", "X-Forwarded-Uri", "/")
	refused := disguised.Post("/orders", "an order").Want(http.StatusTooManyRequests, "Too many requests")
	if wait, err := time.ParseDuration(refused.Header.Get("Retry-After") + "s"); err != nil || wait <= 0 {
		t.Errorf("Retry-After is %q", refused.Header.Get("Retry-After"))
	}
	s.Bearing(agent, "X-Original-URI", "/").Post("/orders", nil).Want(http.StatusBadRequest)
	st.ExpectGets(t, agent, "/orders", 200)
	st.ExpectGets(t, s.As(""), "/orders", 401)
	st.ExpectGets(t, scopeless, "/orders", 403)
	st.ExpectEqual(t, "calls to the upstream", echo.Calls.Load(), 3)
}
