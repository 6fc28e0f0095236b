package storage

import (
	"context"
	"sync"

	"github.com/sluice-vault/sluice/internal/data/ident"
)

// claims make writers take turns at records that they have collided on. Without
// them, a stream of small writes could keep a large one from ever committing.
// They only order attempts: the row's stamp is what keeps writes correct.
type claims struct {
	mu      sync.Mutex
	holders map[ident.ID]*claim
}

// claim is one writer's hold on some records.
type claim struct {
	all      *claims
	ids      []ident.ID
	released chan struct{}
}

func (c *claims) begin() *claim { return &claim{all: c} }

// contested reports whether another writer holds any of the records.
func (c *claim) contested(changes []Change) bool {
	c.all.mu.Lock()
	defer c.all.mu.Unlock()
	return c.rival(changes) != nil
}

func (c *claim) rival(changes []Change) *claim {
	for _, change := range changes {
		if holder := c.all.holders[change.id()]; holder != nil && holder != c {
			return holder
		}
	}
	return nil
}

// acquire waits until it can hold all the records. It holds none while it
// waits, so two claims cannot wait for each other.
func (c *claim) acquire(ctx context.Context, changes []Change) error {
	for ctx.Err() == nil {
		busy := c.tryAcquire(changes)
		if busy == nil {
			return nil
		}
		c.release()
		select {
		case <-busy:
		case <-ctx.Done():
		}
	}
	return ctx.Err()
}

// tryAcquire returns nil on success, or a channel that closes when it is worth trying again.
func (c *claim) tryAcquire(changes []Change) <-chan struct{} {
	c.all.mu.Lock()
	defer c.all.mu.Unlock()
	if rival := c.rival(changes); rival != nil {
		return rival.released
	}
	if c.all.holders == nil {
		c.all.holders = map[ident.ID]*claim{}
	}
	if c.released == nil {
		c.released = make(chan struct{})
	}
	for _, change := range changes {
		if id := change.id(); c.all.holders[id] == nil {
			c.all.holders[id] = c
			c.ids = append(c.ids, id)
		}
	}
	return nil
}

func (c *claim) release() {
	if c.released == nil {
		return
	}
	c.all.mu.Lock()
	defer c.all.mu.Unlock()
	for _, id := range c.ids {
		delete(c.all.holders, id)
	}
	close(c.released)
	c.ids, c.released = nil, nil
}
