package script

import (
	"context"
	"strings"

	"golang.org/x/sync/semaphore"

	"github.com/sluice-vault/sluice/internal/fair"
)

// How many JavaScript calls run at once. One program gets only a share of the
// places, so a flood of calls to a runaway script leaves room for the others.
// Scripts that use the network mostly wait, and have places of their own.
const (
	computePlaces, computeShare = 24, 8
	networkPlaces, networkShare = 96, 32
)

type lanes struct{ compute, network *semaphore.Weighted }

func newLanes() lanes {
	return lanes{semaphore.NewWeighted(computePlaces), semaphore.NewWeighted(networkPlaces)}
}

// lane is where the calls of one program queue. A caller has no more of them in
// that queue than can run at once, so its flood delays another by one run.
type lane struct {
	own    *fair.Pool
	shared *semaphore.Weighted
}

// laneFor guesses from the text. A wrong guess changes only who waits for whom.
func (l lanes) laneFor(source string) lane {
	if strings.Contains(source, networkRequest) {
		return lane{fair.NewPool(networkShare, networkShare, 0), l.network}
	}
	return lane{fair.NewPool(computeShare, computeShare, 0), l.compute}
}

func (l lane) enter(ctx context.Context, caller string) (fair.Hold, error) {
	place, err := l.own.Take(ctx, caller, 1)
	if err == nil {
		if err = l.shared.Acquire(ctx, 1); err != nil {
			place.Release()
		}
	}
	return place, err
}

func (l lane) leave(place fair.Hold) {
	l.shared.Release(1)
	place.Release()
}
