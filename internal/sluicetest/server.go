// Package sluicetest runs a whole Sluice for a test, which talks to it over HTTP.
package sluicetest

import (
	"bytes"
	"context"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sluice-vault/sluice/internal/keyring"
	"github.com/sluice-vault/sluice/internal/node"
)

// tokenTTL outlasts any time that a test skips.
const tokenTTL = 50 * 365 * 24 * time.Hour

// Server is a node on a new store, behind an HTTP server. It stops with its test.
type Server struct {
	URL   string
	HTTP  *http.Client
	Admin *Client
	// Config is read again by Restart.
	Config node.Config

	t     testing.TB
	node  atomic.Pointer[node.Node]
	log   *lockedBuffer
	names *atomic.Int64
	// connect makes the way to a node.
	connect network
}

// network returns a new listener, and a transport that reaches it.
type network func(testing.TB) (net.Listener, *http.Transport)

// Option changes a node's settings.
type Option func(*node.Config)

// Run runs a test on a fake clock, where time.Sleep takes no real time. The
// server is reached through pipes, since a socket would keep that clock still.
func Run(t *testing.T, test func(t *testing.T, s *Server), options ...Option) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) { test(t, start(t, overPipes, options)) })
}

// Start starts a server on the real clock and a loopback port.
func Start(t testing.TB, options ...Option) *Server {
	t.Helper()
	return start(t, overLoopback, options)
}

func overLoopback(t testing.TB) (net.Listener, *http.Transport) {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	return listener, &http.Transport{MaxIdleConnsPerHost: 256}
}

func start(t testing.TB, connect network, options []Option) *Server {
	t.Helper()
	listener, transport := connect(t)
	s := &Server{
		URL: "http://" + listener.Addr().String(), HTTP: &http.Client{Transport: transport},
		t: t, log: new(lockedBuffer), names: new(atomic.Int64), connect: connect,
	}
	s.Config = node.Config{
		Folder: storeFolder(t), MasterKey: keyring.NewMasterKey(), PublicURL: s.URL, TokenTTL: tokenTTL,
		Logger: slog.New(slog.NewJSONHandler(s.log, &slog.HandlerOptions{Level: slog.LevelDebug})),
	}
	for _, option := range options {
		option(&s.Config)
	}
	s.serve(listener, transport)
	admin, _, err := s.Node().EnsureAdmin(t.Context(), node.Credentials{Secret: "admin-secret-for-tests"})
	if err != nil {
		t.Fatal(err)
	}
	s.Admin = s.SignIn(admin.ID, admin.Secret)
	return s
}

func (s *Server) serve(listener net.Listener, transport *http.Transport) {
	s.t.Helper()
	s.open()
	server := &http.Server{Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { s.Node().Handler.ServeHTTP(w, r) })}
	go server.Serve(listener) //nolint:errcheck // It ends when it is closed.
	s.t.Cleanup(func() {
		transport.CloseIdleConnections()
		server.Close()
		s.Node().Close()
	})
}

func (s *Server) open() {
	s.t.Helper()
	n, err := node.Open(context.Background(), s.Config)
	if err != nil {
		s.t.Fatal(err)
	}
	s.node.Store(n)
}

// Node returns the running node.
func (s *Server) Node() *node.Node { return s.node.Load() }

// Restart stops the node and starts another on its store. Under Run it is the
// way to skip days, since nothing ticks while the node is down.
func (s *Server) Restart(downFor time.Duration) {
	s.t.Helper()
	s.Node().Close()
	time.Sleep(downFor)
	s.open()
}

// Log returns all that the node has logged.
func (s *Server) Log() string {
	s.log.mu.Lock()
	defer s.log.mu.Unlock()
	return s.log.text.String()
}

type lockedBuffer struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (b *lockedBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(p)
}
