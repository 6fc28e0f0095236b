package need

import (
	"sync"
	"testing"
)

// Shared is a server that all the tests of a binary use. The zero value is ready.
type Shared[Server any] struct {
	once   sync.Once
	server Server
	err    error
}

// Get launches the server for the first test that asks. If that fails, so does every test that asks.
func (s *Shared[Server]) Get(t testing.TB, launch func() (Server, error)) Server {
	t.Helper()
	s.once.Do(func() { s.server, s.err = launch() })
	if s.err != nil {
		t.Fatal(s.err)
	}
	return s.server
}
