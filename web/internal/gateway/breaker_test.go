package gateway_test

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/sluice-vault/sluice/internal/node"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/internal/sluicetest/shop"
)

func TestBreakerOpensTriesOnceAndCloses(t *testing.T) {
	shop.Run(t, func(t *testing.T, s *st.Server, echo *shop.Echo) {
		addShopGuard(s, "fuse", breakerAfter(2))
		caller := s.As("")
		st.ExpectGets(t, caller, "/proxy/shop/?status=500", 500)
		st.ExpectGets(t, caller, "/proxy/shop/?status=404", 404)
		open := st.ExpectGets(t, caller, "/proxy/shop/?status=500", 500, 500, 503).Want(503, "circuit breaker is open", `"guard":"fuse"`)
		st.ExpectEqual(t, "wait and calls", []any{open.Header.Get("Retry-After"), echo.Calls.Load()}, []any{"60", int64(4)})

		time.Sleep(time.Minute)
		st.ExpectEqual(t, "a failed trial", st.StatusesAtOnce(8, func() st.Reply { return caller.Get("/proxy/shop/?status=500") }), map[int]int{500: 1, 503: 7})
		time.Sleep(time.Minute)
		st.ExpectGets(t, caller, "/proxy/shop/", 200, 200)
	})
}

func TestBreakerCountsAnUpstreamThatHangsUpOrIsSilent(t *testing.T) {
	s := startShop(t, func(_ http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/silent" {
			<-r.Context().Done()
		}
		panic(http.ErrAbortHandler)
	}, st.J{"timeout_seconds": 1})
	addShopGuard(s, "fuse", breakerAfter(2))
	s.As("").Get("/proxy/shop/broken").Want(http.StatusBadGateway, `{"error":"the upstream could not be reached`, `"request_id":"`)
	s.As("").Get("/proxy/shop/silent").Want(http.StatusGatewayTimeout, `{"error":"the upstream did not answer within 1 s"`)
	s.As("").Get("/proxy/shop/").Want(http.StatusServiceUnavailable, "circuit breaker is open")
}

func TestBreakerIgnoresWhatCallersDo(t *testing.T) {
	arrived := make(chan struct{})
	s := startShop(t, func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/hold" {
			close(arrived)
			<-r.Context().Done()
		}
		body, _ := io.ReadAll(r.Body)
		_, _ = w.Write(body)
	}, st.J{"timeout_seconds": 1})
	addShopGuard(s, "fuse", breakerAfter(1))

	hangsUp := sendRaw(t, s, "GET /proxy/shop/hold", "\r\n")
	<-arrived
	hangsUp.Close()
	for !strings.Contains(s.Log(), `"status":499`) && !strings.Contains(s.Log(), `"status":50`) {
		time.Sleep(time.Millisecond)
	}
	for rest, want := range map[string]int{
		"Transfer-Encoding: chunked\r\n\r\nnot a chunk\r\n":           400,
		"Connection: Upgrade\r\nUpgrade: é\r\n\r\n":                   400,
		"Transfer-Encoding: chunked\r\nTrailer: a b\r\n\r\n0\r\n\r\n": 200,
	} {
		status, _ := sendRaw(t, s, "POST /proxy/shop/", rest).reply()
		st.ExpectEqual(t, rest, status, want)
	}
	slow := sendRaw(t, s, "POST /proxy/shop/", "Content-Length: 4\r\n\r\nsl")
	time.Sleep(1200 * time.Millisecond) // Past the upstream's time-out.
	fmt.Fprint(slow, "ow")
	status, body := slow.reply()
	st.ExpectEqual(t, "a slow upload", []any{status, body}, []any{200, "slow"})
}

func TestBreakerSparesAHostThatScriptsCall(t *testing.T) {
	t.Parallel()
	echo := shop.NewEcho(t)
	s := st.Start(t, func(config *node.Config) { config.AllowedHosts = []string{strings.TrimPrefix(echo.URL, "http://")} })
	fetch := func() st.Reply {
		return s.TryTransformBody(`return networkRequest({url: "` + echo.URL + `?status=500"})`)
	}
	for range 5 {
		fetch().Want(http.StatusOK)
	}
	fetch().Want(http.StatusBadRequest, "breaker")
	st.ExpectEqual(t, "calls", echo.Calls.Load(), 5)
}
