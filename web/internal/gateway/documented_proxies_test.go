package gateway_test

import (
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/internal/sluicetest/need"
	"github.com/sluice-vault/sluice/internal/sluicetest/shop"
)

// documentedProxies run a configuration from the docs, in a folder, on an address.
var documentedProxies = map[string]func(t *testing.T, snippet, folder, address string) *exec.Cmd{
	"nginx": func(t *testing.T, snippet, folder, address string) *exec.Cmd {
		config := "daemon off; master_process off; pid nginx.pid; events {}\nhttp { access_log off;\n"
		for _, kind := range []string{"client_body", "proxy", "fastcgi", "uwsgi", "scgi"} {
			config += fmt.Sprintf("%s_temp_path %[1]s;\n", kind)
		}
		writeFile(t, folder, "nginx.conf", config+strings.Replace(snippet, "listen 80;", "listen "+address+";", 1)+"}")
		return exec.Command(need.Program(t, "nginx", "/usr/sbin"), "-p", folder, "-c", "nginx.conf", "-e", "stderr")
	},
	"caddyfile": func(t *testing.T, snippet, folder, address string) *exec.Cmd {
		host, port, _ := strings.Cut(address, ":")
		writeFile(t, folder, "Caddyfile", "{\n\tadmin off\n}\n\n"+strings.Replace(snippet, ":80 {", ":"+port+" {\n\tbind "+host, 1))
		caddy := exec.Command(need.Program(t, "caddy"), "run")
		caddy.Dir, caddy.Env = folder, []string{"HOME=" + folder}
		return caddy
	},
}

func writeFile(t *testing.T, folder, name, text string) {
	if err := os.WriteFile(filepath.Join(folder, name), []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

func TestForwardAuthBehindEachProxyAsDocumented(t *testing.T) {
	t.Parallel()
	for language, command := range documentedProxies {
		t.Run(language, func(t *testing.T) {
			t.Parallel()
			s, echo, address := st.Start(t, st.BehindLoopbackProxy), shop.NewEcho(t), need.FreeAddress(t)
			shop.AddUpstream(s, "shop", "", st.J{"auth": "required", "cors_origins": []string{app}})
			addShopGuard(s, "orders", st.CallsPer("ip", 2, 3600), st.J{"match": `method == "POST" && path == "/orders" && headers["host"].split(":")[0] == "127.0.0.1"`})
			agent, scopeless := s.NewClient(), s.NewClient(st.J{"scopes": []string{}})
			snippet := strings.NewReplacer("127.0.0.1:8080", strings.TrimPrefix(s.URL, "http://"), "127.0.0.1:3000", strings.TrimPrefix(echo.URL, "http://")).
				Replace(guardsPageBlocks(t, language)[0])
			need.Listening(t, command(t, snippet, t.TempDir(), address), address)
			s.URL = "http://" + address

			got := echoedBy(agent.Post("/orders?n=1", "an order"))
			st.ExpectEqual(t, "forwarded", []string{got.Method, got.URI, got.Body, got.Header.Get("Authorization")}, []string{"POST", "/orders?n=1", "an order", ""})
			st.ExpectEqual(t, "a large upload", len(echoedBy(agent.Post("/orders", strings.Repeat("x", 3<<20))).Body), 3<<20)

			disguised := s.Bearing(agent, "X-Forwarded-For", "192.0.2.1", "X-Forwarded-Method", "GET", "X-Forwarded-Uri", "/", "X-Forwarded-Host", "other", "Origin", app)
			refused := disguised.Post("/orders", "an order").Want(http.StatusTooManyRequests, "Too many requests")
			if wait, err := time.ParseDuration(refused.Header.Get("Retry-After") + "s"); err != nil || wait <= 0 {
				t.Errorf("Retry-After is %q", refused.Header.Get("Retry-After"))
			}
			st.ExpectEqual(t, "quota", refused.Header.Get("RateLimit-Policy"), `"orders";q=2;w=3600`)
			wantReadable(t, refused)
			// A host in the request line is the one that a proxy goes by.
			conn, err := net.Dial("tcp", address)
			if err != nil {
				t.Fatal(err)
			}
			defer conn.Close()
			fmt.Fprintf(conn, "POST %s/orders HTTP/1.0\r\nHost: other\r\nAuthorization: Bearer %s\r\nContent-Length: 0\r\n\r\n", s.URL, agent.Token)
			var version, status string
			_, _ = fmt.Fscan(conn, &version, &status)
			st.ExpectEqual(t, "under another Host", status, "429")
			s.Bearing(agent, "X-Original-URI", "/").Post("/orders", nil).Want(http.StatusBadRequest)
			st.ExpectGets(t, agent, "/orders", 200)
			unknown := s.Bearing(s.As("not-a-token"), "Origin", app).Get("/orders").Want(http.StatusUnauthorized)
			wantReadable(t, unknown)
			st.ExpectEqual(t, "challenge", unknown.Header.Get("WWW-Authenticate"), `Bearer realm="sluice", error="invalid_token"`)
			st.ExpectGets(t, scopeless, "/orders", 403)
			preflight(s, app, "/orders").Want(http.StatusOK)
			preflight(s, "https://other.example", "/orders").Want(http.StatusUnauthorized)
			s.Bearing(s.As(""), "Origin", app, "Access-Control-Request-Method", "PUT", "X-Forwarded-Method", "OPTIONS").Get("/orders").Want(http.StatusUnauthorized)
			st.ExpectEqual(t, "calls to the upstream", echo.Calls.Load(), 4)
		})
	}
}
