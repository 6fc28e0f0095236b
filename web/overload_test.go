package web_test

import (
	"context"
	"net/http"
	"testing"
	"testing/synctest"

	"github.com/sluice-vault/sluice/internal/node"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/ratelimit"
)

// heldCounters keep each execution waiting until they are released.
type heldCounters struct {
	ratelimit.Counters
	released chan struct{}
}

func (h heldCounters) Take(ctx context.Context, charges []ratelimit.Charge, usage []ratelimit.Usage) (ratelimit.Decision, error) {
	if charges[0].Limits[0].Max == 1000 {
		<-h.released
	}
	return h.Counters.Take(ctx, charges, usage)
}

func TestOverloadIsShedAndProbesStillAnswer(t *testing.T) {
	t.Parallel()
	var counters heldCounters
	var memory *ratelimit.Memory
	st.Run(t, func(_ *testing.T, s *st.Server) {
		defer memory.Close()
		accessor, agent := s.Accessor("ALL", []string{"name"}, s.UnderLimits(1000, 60, 0)), s.NewClient()
		statuses := make(chan int)
		for range 2 {
			go func() { statuses <- agent.Read(accessor).Status }()
		}
		synctest.Wait()

		if wait := agent.Read(accessor).Want(http.StatusServiceUnavailable, "overloaded").Header.Get("Retry-After"); wait != "1" {
			t.Errorf("Retry-After is %q, want 1", wait)
		}
		s.As("").Get("/healthz").Want(http.StatusOK)

		close(counters.released)
		if first, second := <-statuses, <-statuses; first != http.StatusOK || second != http.StatusOK {
			t.Errorf("the calls in flight got %d and %d", first, second)
		}
		agent.Read(accessor).Want(http.StatusOK)
	}, func(config *node.Config) {
		memory = ratelimit.NewMemory(0)
		counters = heldCounters{memory, make(chan struct{})}
		config.Counters, config.MaxInFlight = counters, 2
	})
}
