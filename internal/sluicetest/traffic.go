package sluicetest

import (
	"net/netip"
	"sync"
	"testing"

	"github.com/sluice-vault/sluice/internal/auth/clientip"
	"github.com/sluice-vault/sluice/internal/node"
)

// BehindLoopbackProxy is an Option that trusts the X-Forwarded-For of a test's requests.
func BehindLoopbackProxy(config *node.Config) {
	config.Proxies = clientip.Proxies{netip.MustParsePrefix("127.0.0.1/32")}
}

// Bearing returns a client like c that also sends some headers, given as names and values.
func (s *Server) Bearing(c *Client, headers ...string) *Client {
	with := s.As(c.Token)
	for i := 0; i < len(headers); i += 2 {
		with.Header.Add(headers[i], headers[i+1])
	}
	return with
}

// ExpectGets sends a GET for each status, in turn, and returns the last reply.
func ExpectGets(t *testing.T, c *Client, path string, want ...int) (last Reply) {
	t.Helper()
	var got []int
	for range want {
		last = c.Get(path)
		got = append(got, last.Status)
	}
	ExpectEqual(t, "statuses of "+path, got, want)
	return last
}

// StatusesAtOnce sends calls in parallel, and counts each status.
func StatusesAtOnce(calls int, send func() Reply) map[int]int {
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
