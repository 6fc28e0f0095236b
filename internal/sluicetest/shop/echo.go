package shop

import (
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"strconv"
	"sync/atomic"
	"testing"
)

// Echo is an upstream that answers with what it was asked, and with the status in the query, if any.
type Echo struct {
	URL   string
	Calls atomic.Int64
}

// EchoedRequest is the body of an Echo's reply.
type EchoedRequest struct {
	Method, Host, URI, Body string
	Header                  http.Header
}

// NewEcho starts an Echo, which stops with its test.
func NewEcho(t testing.TB) *Echo {
	echo := new(Echo)
	echo.URL = Serve(t, func(w http.ResponseWriter, r *http.Request) {
		echo.Calls.Add(1)
		body, _ := io.ReadAll(r.Body)
		// An idle socket would keep a fake clock from moving.
		w.Header().Set("Connection", "close")
		if status, err := strconv.Atoi(r.URL.Query().Get("status")); err == nil {
			w.WriteHeader(status)
		}
		_ = json.NewEncoder(w).Encode(EchoedRequest{r.Method, r.Host, r.RequestURI, string(body), r.Header})
	})
	return echo
}

// Serve runs a handler on a loopback port until the test ends.
func Serve(t testing.TB, handle http.HandlerFunc) (url string) {
	upstream := httptest.NewServer(handle)
	t.Cleanup(upstream.Close)
	return upstream.URL
}
