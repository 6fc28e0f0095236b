package web_test

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/sluice-vault/sluice/internal/auth/clientip"
	"github.com/sluice-vault/sluice/internal/node"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

// echoUpstream answers with what it was asked, and with the status in the query, if any.
type echoUpstream struct {
	url   string
	calls atomic.Int64
}

type echoedRequest struct {
	Method, Host, URI, Body string
	Header                  http.Header
}

func newEchoUpstream(t testing.TB) *echoUpstream {
	echo := new(echoUpstream)
	echo.url = serveUpstream(t, func(w http.ResponseWriter, r *http.Request) {
		echo.calls.Add(1)
		body, _ := io.ReadAll(r.Body)
		// An idle socket would keep a fake clock from moving.
		w.Header().Set("Connection", "close")
		if status, err := strconv.Atoi(r.URL.Query().Get("status")); err == nil {
			w.WriteHeader(status)
		}
		_ = json.NewEncoder(w).Encode(echoedRequest{r.Method, r.Host, r.RequestURI, string(body), r.Header})
	})
	return echo
}

func serveUpstream(t testing.TB, handle http.HandlerFunc) (url string) {
	upstream := httptest.NewServer(handle)
	t.Cleanup(upstream.Close)
	return upstream.URL
}

func echoedBy(reply st.Reply) (echoed echoedRequest) {
	reply.Want(http.StatusOK).Decode(&echoed)
	return echoed
}

// runShop runs a parallel test on a fake clock, with an echo as the upstream "shop", open to all.
func runShop(t *testing.T, test func(*testing.T, *st.Server, *echoUpstream), options ...st.Option) {
	t.Helper()
	t.Parallel()
	echo := newEchoUpstream(t)
	st.Run(t, func(t *testing.T, s *st.Server) {
		addUpstream(s, "shop", echo.url)
		test(t, s, echo)
	}, options...)
}

// startShop starts a server on the real clock, with a handler as the upstream "shop", open to all.
func startShop(t *testing.T, handle http.HandlerFunc, fields ...st.J) *st.Server {
	t.Helper()
	t.Parallel()
	url := serveUpstream(t, handle)
	s := st.Start(t)
	addUpstream(s, "shop", url, fields...)
	return s
}

func behindLoopbackProxy(config *node.Config) {
	config.Proxies = clientip.Proxies{netip.MustParsePrefix("127.0.0.1/32")}
}

func overlaid(base st.J, layers []st.J) st.J {
	for _, layer := range layers {
		maps.Copy(base, layer)
	}
	return base
}

func addUpstream(s *st.Server, name, url string, fields ...st.J) {
	s.Admin.Post("/admin/upstreams", overlaid(st.J{"name": name, "url": url, "auth": "optional"}, fields)).Want(http.StatusCreated)
}

func addOwnGuard(s *st.Server, name string, fields ...st.J) {
	s.Admin.Post("/admin/guards", overlaid(st.J{"name": name}, fields)).Want(http.StatusCreated)
}

func addShopGuard(s *st.Server, name string, fields ...st.J) {
	addOwnGuard(s, name, overlaid(st.J{"upstream": st.Name("shop")}, fields))
}

func editGuard(s *st.Server, name string, fields st.J) {
	guard := s.Admin.Get("/admin/guards/" + name).Want(http.StatusOK).Object()
	s.Admin.Put("/admin/guards/"+name, overlaid(guard, []st.J{fields})).Want(http.StatusOK)
}

func callsPer(scope string, calls, seconds int) st.J {
	return st.J{"scope": scope, "limits": []st.J{{"calls": calls, "window_seconds": seconds}}}
}

func breakerAfter(failures int) st.J {
	return st.J{"breaker": st.J{"threshold": failures, "timeout_ms": 60_000}}
}

func clientOfTenant(s *st.Server, tenant int) *st.Client {
	return s.NewClient(st.J{"claims": st.J{"tenant_id": tenant}})
}

// bearing returns a client like c that also sends some headers, given as names and values.
func bearing(s *st.Server, c *st.Client, headers ...string) *st.Client {
	with := s.As(c.Token)
	for i := 0; i < len(headers); i += 2 {
		with.Header.Add(headers[i], headers[i+1])
	}
	return with
}

// expectGets sends a GET for each status, in turn, and returns the last reply.
func expectGets(t *testing.T, c *st.Client, path string, want ...int) (last st.Reply) {
	t.Helper()
	var got []int
	for range want {
		last = c.Get(path)
		got = append(got, last.Status)
	}
	expectEqual(t, "statuses of "+path, got, want)
	return last
}

// statusesAtOnce sends calls in parallel, and counts each status.
func statusesAtOnce(calls int, send func() st.Reply) map[int]int {
	var (
		mu     sync.Mutex
		group  sync.WaitGroup
		counts = map[int]int{}
	)
	for range calls {
		group.Go(func() {
			status := send().Status
			mu.Lock()
			defer mu.Unlock()
			counts[status]++
		})
	}
	group.Wait()
	return counts
}

// rawCall is a connection to a server, for what an HTTP client would correct or wait for.
type rawCall struct {
	net.Conn
	*testing.T
	replies *bufio.Reader
}

// sendRaw writes a request line such as "GET /", and then what follows the Host header.
func sendRaw(t *testing.T, s *st.Server, line, rest string) rawCall {
	t.Helper()
	conn, err := net.Dial("tcp", strings.TrimPrefix(s.URL, "http://"))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	fmt.Fprintf(conn, "%s HTTP/1.1\r\nHost: sluice.example\r\n%s", line, rest)
	return rawCall{conn, t, bufio.NewReader(conn)}
}

func (c rawCall) reply() (status int, body string) {
	c.Helper()
	response, err := http.ReadResponse(c.replies, nil)
	if err != nil {
		c.Fatal(err)
	}
	defer response.Body.Close()
	text, _ := io.ReadAll(response.Body)
	return response.StatusCode, string(text)
}

type auditedRefusal struct{ Subject, Resource, Guard string }

func auditedRefusals(s *st.Server) []auditedRefusal {
	var page struct{ Data []auditedRefusal }
	s.Admin.Get("/admin/audit?outcome=guard_refused").Want(http.StatusOK).Decode(&page)
	return page.Data
}
