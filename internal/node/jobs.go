package node

import (
	"context"
	"time"
)

// jobTimeout keeps a database that has stalled from holding a job for good.
const jobTimeout = time.Minute

// job does one batch of background work, and reports whether there may be more.
type job = func(context.Context) (more bool, err error)

// repeat runs a job at intervals, and without a pause while it has more to do.
// Of a run of failures it logs the first, and the end.
func (n *Node) repeat(ctx context.Context, what string, interval time.Duration, work job) {
	n.jobs.Go(func() {
		for failing := false; ctx.Err() == nil; {
			batch, cancel := context.WithTimeout(n.Store.Lineage().Bind(ctx), jobTimeout)
			more, err := work(batch)
			if cancel(); ctx.Err() != nil {
				return
			}
			if !failing {
				n.report(what, err)
			} else if err == nil {
				n.Logger.Info("able again to " + what)
			}
			if failing = err != nil; failing || !more {
				pause(ctx, interval)
			}
		}
	})
}

// atOnce makes a job of work that leaves nothing for later.
func atOnce(work func(context.Context) error) job {
	return func(ctx context.Context) (bool, error) { return false, work(ctx) }
}

func pause(ctx context.Context, length time.Duration) {
	select {
	case <-time.After(length):
	case <-ctx.Done():
	}
}
