package source

import (
	"testing"
	"time"
)

// ShortenTimeLimit lasts for one test, which calls it before it starts a server.
func ShortenTimeLimit(t *testing.T, limit time.Duration) {
	usual := timeLimit
	timeLimit = limit
	t.Cleanup(func() { timeLimit = usual })
}
