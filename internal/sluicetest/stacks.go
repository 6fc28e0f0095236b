package sluicetest

import (
	"net/http"
	"testing"
	"time"

	"github.com/sluice-vault/sluice/internal/node"
	"github.com/sluice-vault/sluice/internal/sluicetest/pgtest"
	"github.com/sluice-vault/sluice/internal/sluicetest/redistest"
)

// RunOnBothStacks is Run twice: on SQLite and memory, and on PostgreSQL and Redis.
func RunOnBothStacks(t *testing.T, test func(t *testing.T, s *Server), options ...Option) {
	t.Helper()
	t.Run("SQLite", func(t *testing.T) { Run(t, test, options...) })
	t.Run("PostgreSQL", func(t *testing.T) { RunOnPostgresAndRedis(t, test, options...) })
}

// RunOnPostgresAndRedis is Run on a new database and a new Redis.
func RunOnPostgresAndRedis(t *testing.T, test func(t *testing.T, s *Server), options ...Option) {
	t.Helper()
	// A goroutine that awaits either server keeps the fake clock still, so no time-out fires.
	onFakeClock := func(config *node.Config) { config.RedisClock = time.Now }
	Run(t, test, append([]Option{OnPostgresAndRedis(t), onFakeClock}, options...)...)
}

// OnPostgresAndRedis gives a server a new database and a new Redis.
func OnPostgresAndRedis(t testing.TB) Option {
	t.Helper()
	database, redis := pgtest.URL(t), redistest.Start(t)
	return func(config *node.Config) { config.DatabaseURL, config.RedisURL = database, redis.URL }
}

// AddNode starts another node of a server that is on PostgreSQL.
func (s *Server) AddNode(options ...Option) *Server {
	s.t.Helper()
	listener, transport := s.connect(s.t)
	added := &Server{
		URL: "http://" + listener.Addr().String(), HTTP: &http.Client{Transport: transport}, Config: s.Config,
		t: s.t, log: s.log, names: s.names, connect: s.connect,
	}
	for _, option := range options {
		option(&added.Config)
	}
	added.serve(listener, transport)
	added.Admin = added.As(s.Admin.Token)
	return added
}
