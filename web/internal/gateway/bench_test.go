package gateway_test

import (
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httputil"
	"net/url"
	"sync"
	"testing"
	"time"

	"github.com/sluice-vault/sluice/internal/node"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/internal/sluicetest/shop"
)

// BenchmarkProxy compares the proxy, with a token, three guards and a log line
// for each call, to a bare ReverseProxy with as many idle connections. They take
// short turns, so that other load on the machine falls on both alike.
func BenchmarkProxy(b *testing.B) {
	const callers, callsInTurn = 16, 25
	upstream := shop.Serve(b, func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, `{"status":"ok"}`) })
	target, _ := url.Parse(upstream)
	bare := httputil.NewSingleHostReverseProxy(target)
	bare.Transport = &http.Transport{MaxIdleConnsPerHost: callers}
	bareURL := shop.Serve(b, bare.ServeHTTP)

	s := st.Start(b, func(config *node.Config) { config.Logger = slog.New(slog.NewJSONHandler(io.Discard, nil)) })
	shop.AddUpstream(s, "shop", upstream, st.J{"auth": "required"})
	for name, key := range map[string]string{"address": `"ip:" + network`, "tenant": `"tenant:" + string(claims.tenant_id)`, "user": `method + user`} {
		addShopGuard(s, name, st.CallsPer("", 1_000_000_000, 60), st.J{"key": key})
	}
	header := http.Header{"Authorization": {"Bearer " + shop.ClientOfTenant(s, 42).Token}}

	turn := func(url string) time.Duration {
		var group sync.WaitGroup
		start := time.Now()
		for range callers {
			group.Go(func() {
				request, _ := http.NewRequest(http.MethodGet, url, nil)
				request.Header = header
				for range callsInTurn {
					response, err := s.HTTP.Transport.RoundTrip(request)
					if err != nil || response.StatusCode != http.StatusOK {
						b.Error(response, err)
						return
					}
					_, _ = io.Copy(io.Discard, response.Body)
					response.Body.Close()
				}
			})
		}
		group.Wait()
		return time.Since(start)
	}
	var bareTime, guardedTime time.Duration
	for b.Loop() {
		bareTime += turn(bareURL + "/orders")
		guardedTime += turn(s.URL + "/proxy/shop/orders")
	}
	calls := float64(b.N * callers * callsInTurn)
	b.ReportMetric(calls/bareTime.Seconds(), "bare-calls/s")
	b.ReportMetric(calls/guardedTime.Seconds(), "guarded-calls/s")
	b.ReportMetric(100*bareTime.Seconds()/guardedTime.Seconds(), "%-of-bare")
}
