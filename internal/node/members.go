package node

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"sync/atomic"
	"time"

	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/storage"
)

const (
	followInterval = catalog.MaxAge / 4
	renewInterval  = time.Second
	// briskInterval is for when an edit waits: edits come in runs, as when a file is applied.
	briskInterval = 20 * time.Millisecond
	leaveTimeout  = 2 * time.Second
)

var errPerNodeLimits = errors.New("each would count calls by itself, which multiplies every limit: " +
	"give every node the same --redis-url, or accept that with --allow-per-node-limits")

// member is a node's place among those that serve one store.
type member struct {
	node *Node
	id   ident.ID
	// sole is set on SQLite, where the folder's lock keeps other nodes out.
	sole bool
	// leads is the lease on background jobs, which the oldest live node holds.
	leads atomic.Bool

	// Once the node runs, these belong to follow.
	self             storage.Node
	renewed, changed time.Time
}

// join enrolls the node, unless that would multiply limits against the operator's will.
func (n *Node) join(ctx context.Context, config Config) (*member, error) {
	host, _ := os.Hostname()
	m := &member{node: n, id: ident.New(), sole: config.DatabaseURL == ""}
	m.self = storage.Node{ID: m.id, Name: fmt.Sprintf("%s, process %d", host, os.Getpid()), SharesCounters: config.RedisURL != ""}

	// A node that was just killed looks live. Only one that is seen again is.
	firstSeen := map[ident.ID]time.Time{}
	for {
		alive := false
		err := n.Store.Enroll(ctx, &m.self, func(live []storage.Node) (objection error) {
			m.leads.Store(len(live) == 0)
			for _, other := range live {
				if config.AllowPerNodeLimits || m.self.SharesCounters && other.SharesCounters {
					continue
				}
				objection = fmt.Errorf("another node (%s) serves this store, and %w", other.Name, errPerNodeLimits)
				if before, known := firstSeen[other.ID]; !known {
					firstSeen[other.ID] = other.Seen
				} else if alive = other.Seen.After(before); alive {
					break
				}
			}
			return objection
		})
		if alive || !errors.Is(err, errPerNodeLimits) {
			return m, err
		}
		pause(ctx, followInterval)
	}
}

func (m *member) leave() error {
	ctx, cancel := context.WithTimeout(context.Background(), leaveTimeout)
	defer cancel()
	return m.node.Store.Withdraw(ctx, m.id)
}

// follow takes up what others have changed, and tells them that it has.
func (m *member) follow(ctx context.Context) (more bool, err error) {
	revision, err := m.node.Catalog.Confirm(ctx)
	if err != nil || m.sole {
		return false, err
	}
	stamp := m.node.Catalog.Lockouts.Stamp()
	moved := revision != m.self.Revision || stamp != m.self.LockoutStamp
	if moved {
		m.self.Revision, m.self.LockoutStamp, m.changed = revision, stamp, time.Now()
	}
	if moved || time.Since(m.renewed) >= renewInterval {
		if err := m.renew(ctx); err != nil {
			return false, err
		}
	}
	if more = time.Since(m.changed) < catalog.MaxAge; more {
		pause(ctx, briskInterval)
	}
	return more, nil
}

func (m *member) renew(ctx context.Context) error {
	err := m.node.Store.Renew(ctx, m.self)
	var live []storage.Node
	if err == nil {
		live, err = m.node.Store.LiveNodes(ctx)
	}
	m.leads.Store(len(live) > 0 && live[0].ID == m.id)
	if err == nil {
		m.renewed = time.Now()
	}
	return err
}

// ifLeading makes a job run on one node. As the lease changes hands two may
// overlap, which every job must bear.
func (m *member) ifLeading(work job) job {
	return func(ctx context.Context) (more bool, err error) {
		if !m.leads.Load() {
			return false, nil
		}
		return work(ctx)
	}
}

// spread waits until every other live node has a revision in force, so that what
// was made here can be used there at once. After MaxAge none serves without it.
func (m *member) spread(ctx context.Context, revision int64) {
	m.awaitOthers(ctx, func(other storage.Node) bool { return other.Revision >= revision })
}

func (m *member) spreadLockouts(ctx context.Context, stamp int64) {
	m.awaitOthers(ctx, func(other storage.Node) bool { return other.LockoutStamp >= stamp })
}

func (m *member) awaitOthers(ctx context.Context, caughtUp func(storage.Node) bool) {
	ctx, cancel := context.WithTimeout(ctx, catalog.MaxAge)
	defer cancel()
	behind := func(other storage.Node) bool { return other.ID != m.id && !caughtUp(other) }
	for ctx.Err() == nil {
		if live, err := m.node.Store.LiveNodes(ctx); err == nil && !slices.ContainsFunc(live, behind) {
			return
		}
		pause(ctx, briskInterval)
	}
}
