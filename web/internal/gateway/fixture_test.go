package gateway_test

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/internal/sluicetest/shop"
)

func echoedBy(reply st.Reply) (echoed shop.EchoedRequest) {
	reply.Want(http.StatusOK).Decode(&echoed)
	return echoed
}

// startShop starts a server on the real clock, with a handler as the upstream "shop", open to all.
func startShop(t *testing.T, handle http.HandlerFunc, fields ...st.J) *st.Server {
	t.Helper()
	t.Parallel()
	url := shop.Serve(t, handle)
	s := st.Start(t)
	shop.AddUpstream(s, "shop", url, fields...)
	return s
}

func addShopGuard(s *st.Server, name string, fields ...st.J) {
	s.AddGuard(name, st.Merge(st.J{"upstream": st.Name("shop")}, fields))
}

func breakerAfter(failures int) st.J {
	return st.J{"breaker": st.J{"threshold": failures, "timeout_ms": 60_000}}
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
