package trips

import (
	"context"
	"errors"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

// server takes as long over a trip as its first call says, and notes the trips as they leave.
type server struct {
	*Line[time.Duration]
	began   time.Time
	callers sync.WaitGroup
	mu      sync.Mutex
	trips   []departure
}

type departure struct {
	at    time.Duration
	calls int
}

func newServer(most int) *server {
	s := &server{began: time.Now()}
	s.Line = NewLine(most, func(ctx context.Context, calls []time.Duration) error {
		s.mu.Lock()
		s.trips = append(s.trips, departure{time.Since(s.began), len(calls)})
		s.mu.Unlock()
		time.Sleep(calls[0])
		return ctx.Err()
	})
	return s
}

func (s *server) call(ctx context.Context, takes time.Duration) (outcome *error) {
	outcome = new(error)
	s.callers.Go(func() { *outcome = s.Do(ctx, takes) })
	synctest.Wait()
	return outcome
}

func (s *server) want(t *testing.T, want ...departure) {
	t.Helper()
	if s.callers.Wait(); !slices.Equal(s.trips, want) {
		t.Errorf("the trips were %v, want %v", s.trips, want)
	}
}

const quick = patience / 4

func TestALoneCallLeavesAtOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newServer(8)
		for range 3 {
			s.call(t.Context(), quick)
			s.callers.Wait()
		}
		s.want(t, departure{0, 1}, departure{quick, 1}, departure{2 * quick, 1})
	})
}

func TestCallsThatWaitLeaveTogetherUpToTheMost(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newServer(3)
		for range 6 {
			s.call(t.Context(), quick)
		}
		s.want(t, departure{0, 1}, departure{0, 3}, departure{quick, 2})
	})
}

func TestAStuckTripHoldsUpNobody(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newServer(8)
		s.call(t.Context(), time.Hour)
		s.call(t.Context(), time.Hour)
		time.Sleep(time.Second)
		s.call(t.Context(), quick)
		s.want(t, departure{0, 1}, departure{patience, 1}, departure{time.Second, 1})
	})
}

func TestACallerWhoLeavesEndsOnlyATripOfItsOwn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newServer(8)
		leaving, leave := context.WithCancel(t.Context())
		alone, _, stays := s.call(leaving, quick), s.call(leaving, quick), s.call(t.Context(), quick)
		leave()
		late := s.call(leaving, quick)
		s.want(t, departure{0, 1}, departure{quick, 2})
		if !errors.Is(*alone, context.Canceled) || *stays != nil || !errors.Is(*late, context.Canceled) {
			t.Errorf("got %v alone, %v for the one who stayed, and %v for the late one", *alone, *stays, *late)
		}
	})
}

func TestAPanicFailsTheOthersOfItsTrip(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		line := NewLine(8, func(_ context.Context, calls []int) error {
			if time.Sleep(quick); len(calls) > 1 {
				panic("broken")
			}
			return nil
		})
		var (
			callers sync.WaitGroup
			last    error
		)
		for i := range 3 {
			callers.Go(func() {
				defer func() { _ = recover() }()
				if err := line.Do(t.Context(), i); i == 2 {
					last = err
				}
			})
			synctest.Wait()
		}
		if callers.Wait(); !errors.Is(last, errPanicked) {
			t.Errorf("got %v, want a failure", last)
		}
	})
}
