// Package trips lets calls that wait for the same server share one trip to it.
package trips

import (
	"context"
	"errors"
	"runtime"
	"sync"
	"time"
)

// patience is how long after one trip has left the next leaves anyway, so that a
// slow or stuck trip holds up nobody else.
const patience = 2 * time.Millisecond

var errPanicked = errors.New("a call of the same trip panicked")

// Line sends calls off in trips. A call that finds no trip under way leaves at once.
// Those that come meanwhile leave together when that trip is back. A trip
// never takes a call that came after it left, so a read sees every earlier write.
type Line[Call any] struct {
	most  int
	serve func(context.Context, []Call) error

	mu sync.Mutex
	// boarding is the trip that calls join, and last the latest that has left.
	boarding, last *trip[Call]
}

type trip[Call any] struct {
	calls      []Call
	left       time.Time
	shared     bool
	full, back chan struct{}
	err        error
}

// NewLine returns a line whose trips take at most so many calls. serve gives each
// call its result, or returns an error for them all. It must bound its own time,
// since the context of several calls never ends.
func NewLine[Call any](most int, serve func(context.Context, []Call) error) *Line[Call] {
	return &Line[Call]{most: most, serve: serve, last: new(trip[Call])}
}

// Do returns once the call has been served. The first call of a trip serves them all.
func (l *Line[Call]) Do(ctx context.Context, call Call) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	t, first, ahead := l.board(call)
	if !first {
		<-t.back
		return t.err
	}
	defer close(t.back)
	t.waitFor(ahead)
	if l.leave(t); t.shared {
		ctx = context.WithoutCancel(ctx)
	}
	t.err = l.serve(ctx, t.calls)
	t.calls = nil // The line keeps its last trip, and must not keep what that carried.
	return t.err
}

func (l *Line[Call]) board(call Call) (t *trip[Call], first bool, ahead *trip[Call]) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if first = l.boarding == nil; first {
		l.boarding = &trip[Call]{full: make(chan struct{}), back: make(chan struct{}), err: errPanicked}
	}
	t = l.boarding
	if t.calls = append(t.calls, call); len(t.calls) == l.most {
		l.boarding = nil
		close(t.full)
	}
	return t, first, l.last
}

// waitFor returns at once if there is no sign of other calls.
func (t *trip[Call]) waitFor(ahead *trip[Call]) {
	select {
	case <-ahead.back:
		if !ahead.shared {
			return
		}
	default:
		wait := patience - time.Since(ahead.left)
		if wait <= 0 && !ahead.shared {
			return
		}
		timer := time.NewTimer(wait)
		defer timer.Stop()
		select {
		case <-ahead.back:
		case <-t.full:
		case <-timer.C:
		}
	}
	runtime.Gosched() // On busy cores, calls that are ready to run get aboard. On idle ones it returns at once.
}

func (l *Line[Call]) leave(t *trip[Call]) {
	l.mu.Lock()
	defer l.mu.Unlock()
	t.left, t.shared = time.Now(), len(t.calls) > 1
	if l.last = t; l.boarding == t {
		l.boarding = nil
	}
}
