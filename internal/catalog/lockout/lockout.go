// Package lockout holds the subjects that policies have shut out.
//
// A lockout is not kept as a definition. Each edit of a definition compiles them
// all, and an attacker can cause any number of lockouts.
package lockout

import (
	"context"
	"encoding/json"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/storage"
)

// Lockout is one subject's. Those in a List must not be changed.
type Lockout struct {
	ID      ident.ID `json:"id"`
	Issuer  string   `json:"issuer"`
	Subject string   `json:"subject"`
	// Policy is the name that the policy which imposed it had then.
	Policy string `json:"policy"`
	Reason string `json:"reason"`
	// Silent is set if the subject was not told of the refusal, and so is not told of this.
	Silent bool           `json:"silent"`
	Since  record.Instant `json:"since"`
	Until  record.Instant `json:"until"`

	stamp int64
}

// SubjectKey is that of the subject's identity.
func (l *Lockout) SubjectKey() string { return auth.SubjectKey(l.Issuer, l.Subject) }

// List is the lockouts of one store, in memory. It is safe for concurrent use.
type List struct {
	// Spread, if set before any request, waits until the other nodes have a stamp.
	Spread func(ctx context.Context, stamp int64)

	store     *storage.Store
	mu        sync.RWMutex
	bySubject map[string]*Lockout

	following sync.Mutex
	stamp     atomic.Int64
	swept     time.Time
}

// NewList returns a list that is empty until it first follows the store.
func NewList(store *storage.Store) *List {
	return &List{store: store, bySubject: map[string]*Lockout{}}
}

// Of returns a subject's lockout, or nil if none is in force.
func (l *List) Of(subjectKey string) *Lockout {
	l.mu.RLock()
	found := l.bySubject[subjectKey]
	l.mu.RUnlock()
	if found == nil || found.Until.Passed(record.Now()) {
		return nil
	}
	return found
}

// All returns those in force, in no order.
func (l *List) All() (all []*Lockout) {
	l.mu.RLock()
	defer l.mu.RUnlock()
	now := record.Now()
	for _, lockout := range l.bySubject {
		if !lockout.Until.Passed(now) {
			all = append(all, lockout)
		}
	}
	return all
}

// Impose puts a lockout in force on every node, unless its subject has one, and reports whether it did.
func (l *List) Impose(ctx context.Context, lockout *Lockout) (imposed bool, err error) {
	if imposed, err = l.save(ctx, lockout); err != nil {
		return false, err
	}
	return imposed, l.spread(ctx)
}

// Lift ends a lockout on every node.
func (l *List) Lift(ctx context.Context, lockout *Lockout) error {
	if _, err := l.store.SaveLockout(ctx, storage.Lockout{SubjectKey: lockout.SubjectKey(), Ends: lockout.Until}); err != nil {
		return err
	}
	return l.spread(ctx)
}

func (l *List) save(ctx context.Context, lockout *Lockout) (bool, error) {
	body, err := json.Marshal(lockout)
	if err != nil {
		return false, err
	}
	return l.store.SaveLockout(ctx, storage.Lockout{SubjectKey: lockout.SubjectKey(), Ends: lockout.Until, Body: body})
}

func (l *List) spread(ctx context.Context) error {
	err := l.Follow(ctx)
	if err == nil && l.Spread != nil {
		l.Spread(ctx, l.Stamp())
	}
	return err
}
