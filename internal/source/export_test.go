package source

import (
	"testing"
	"time"
)

// SetTimeLimit lasts for one test, which calls it before it starts a server.
func SetTimeLimit(t *testing.T, limit time.Duration) { setFor(t, &timeLimit, limit) }

// SetWaitLimit lasts for one test.
func SetWaitLimit(t *testing.T, limit time.Duration) { setFor(t, &waitLimit, limit) }

func setFor(t *testing.T, setting *time.Duration, value time.Duration) {
	usual := *setting
	*setting = value
	t.Cleanup(func() { *setting = usual })
}
