// Package fair shares out a node's room, so that no caller can take it all or
// fill the queue for it.
package fair

import (
	"cmp"
	"context"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/sluice-vault/sluice/internal/fault"
)

// Pool is an amount of something, of which each caller can hold a share.
type Pool struct {
	all      *semaphore.Weighted
	share    int64
	patience time.Duration

	mu sync.Mutex
	// callers has those who hold or await a part.
	callers map[string]*account
}

type account struct {
	*semaphore.Weighted
	caller string
	users  int
}

// NewPool returns a pool whose callers wait for so long, or with 0 for as long as their contexts last.
func NewPool(total, share int64, patience time.Duration) *Pool {
	return &Pool{all: semaphore.NewWeighted(total), share: share, patience: patience, callers: map[string]*account{}}
}

// Hold is a part of a pool. The zero Hold holds nothing.
type Hold struct {
	pool    *Pool
	account *account
	amount  int64
	// Waited is set if it was not free at once.
	Waited bool
}

// Take waits for a part. A caller queues among its own requests first, so that
// its flood does not stand in anyone else's way.
func (p *Pool) Take(ctx context.Context, caller string, amount int64) (Hold, error) {
	h := Hold{pool: p, account: p.open(caller), amount: amount}
	own := h.account.TryAcquire(amount)
	if own && p.all.TryAcquire(amount) {
		return h, nil
	}
	waiting := ctx
	if p.patience > 0 {
		var cancel context.CancelFunc
		waiting, cancel = context.WithTimeout(ctx, p.patience)
		defer cancel()
	}
	if !own && h.account.Acquire(waiting, amount) != nil {
		p.close(h.account)
		return Hold{}, cmp.Or(ctx.Err(), fault.Unavailable.New("the server is overloaded by this caller, who has too much under way at once"))
	}
	if p.all.Acquire(waiting, amount) != nil {
		h.account.Release(amount)
		p.close(h.account)
		return Hold{}, cmp.Or(ctx.Err(), fault.Unavailable.New("the server is overloaded"))
	}
	h.Waited = true
	return h, nil
}

// Keep gives back all but an amount.
func (h *Hold) Keep(amount int64) {
	if spare := h.amount - amount; spare > 0 {
		h.pool.all.Release(spare)
		h.account.Release(spare)
		h.amount = amount
	}
}

// Release gives it all back.
func (h *Hold) Release() {
	if h.pool != nil {
		h.Keep(0)
		h.pool.close(h.account)
		*h = Hold{}
	}
}

func (p *Pool) open(caller string) *account {
	p.mu.Lock()
	defer p.mu.Unlock()
	a := p.callers[caller]
	if a == nil {
		a = &account{Weighted: semaphore.NewWeighted(p.share), caller: caller}
		p.callers[caller] = a
	}
	a.users++
	return a
}

func (p *Pool) close(a *account) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if a.users--; a.users == 0 {
		delete(p.callers, a.caller)
	}
}
