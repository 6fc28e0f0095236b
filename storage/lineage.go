package storage

import (
	"context"
	"math/rand/v2"
	"sync/atomic"
	"time"
)

// Lineage is a run of revisions that this process has seen, each made from the
// one before. It ends when a failover of the database loses the newest of them.
// Slots and keys may then mean something else, so work that began under it must not finish.
//
// A nil Lineage, as on SQLite, never ends.
type Lineage struct {
	newest atomic.Int64
	lost   atomic.Bool
}

// Lineage returns the one that is in force.
func (s *Store) Lineage() *Lineage { return s.db.lineage() }

// Lost reports whether Refresh has found that the lineage has ended.
func (l *Lineage) Lost() bool { return l != nil && l.lost.Load() }

type lineageKey struct{}

// Bind returns a context whose writes commit only to a database that has the
// whole lineage. Other writes are held to the one in force when they are sent.
func (l *Lineage) Bind(ctx context.Context) context.Context {
	if l == nil {
		return ctx
	}
	return context.WithValue(ctx, lineageKey{}, l)
}

func boundLineage(ctx context.Context, otherwise *Lineage) *Lineage {
	if bound, found := ctx.Value(lineageKey{}).(*Lineage); found {
		return bound
	}
	return otherwise
}

// extend takes a revision from a database that has the whole lineage.
func (l *Lineage) extend(revision int64) {
	for l != nil {
		if newest := l.newest.Load(); newest >= revision || l.newest.CompareAndSwap(newest, revision) {
			return
		}
	}
}

// RevisionAfter returns a number for the next revision. It is made of the time and of
// chance, so it is not that of a revision which a failover has lost, and is later.
func RevisionAfter(revision int64) int64 {
	const randomBits = 20
	return max(revision, time.Now().UnixMilli()<<randomBits) + 1 + rand.Int64N(1<<randomBits)
}

// sinceEpoch numbers what comes after a failover. A count of failovers would not do,
// since two replicas of one primary that are promoted in turn have the same.
func sinceEpoch() time.Duration {
	return max(0, time.Since(time.Date(2026, time.January, 1, 0, 0, 0, 0, time.UTC)))
}

// advanceRevision has every node load the keys and indexes again. Its lock makes changes take turns.
func advanceRevision(tx session) error {
	var revision int64
	if err := tx.get(`UPDATE store SET next_slot = next_slot RETURNING revision`).scan(&revision); err != nil {
		return err
	}
	return tx.exec(`UPDATE store SET revision = ?`, RevisionAfter(revision))
}
