package web

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/fault"
)

// watchInterval is how often a request that lasts is judged again.
const watchInterval = 250 * time.Millisecond

// proof is what a request was let in with, so that it can be judged again while it runs.
type proof struct {
	bearer, endUser string
	scope           auth.Scope
	// upstream is set for a proxied call.
	upstream *catalog.Upstream
	under    *catalog.Snapshot
	// at is from just before the tokens were verified.
	at time.Time
}

// recheck returns an error if what let a request in has been revoked since. A
// token that has merely expired does not end a request that is under way. It
// can be called from any goroutine.
func (s *server) recheck(ctx context.Context, p proof) error {
	now := s.Catalog.Snapshot()
	if now == p.under && !now.Trust.GraceEndedSince(p.at) {
		return nil
	}
	if p.upstream != nil {
		upstream, exists := catalog.InSlot[*catalog.Upstream](now, p.upstream.Slot)
		if !exists {
			return fault.NotFound.New("the upstream has been deleted")
		}
		if p.bearer == "" && upstream.Auth == catalog.AuthRequired {
			return errNoBearer
		}
	}
	for _, token := range []string{p.bearer, p.endUser} {
		if token == "" {
			continue
		}
		who, err := s.Authenticator.VerifyAt(ctx, now.Trust, token, p.at)
		if err == nil {
			err = checkNotSuspended(now, who)
		}
		if err == nil && token == p.bearer {
			err = checkScope(who, p.scope)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// confirm is recheck for the moment at which records are given or changed. The
// process may have been paused since the request began, even across a failover.
func (s *server) confirm(ctx context.Context, p proof) error {
	if _, err := s.Catalog.Current(ctx); err != nil {
		return err
	}
	if p.under.Lineage.Lost() {
		return fault.Unavailable.New("the database failed over during the request")
	}
	return s.recheck(ctx, p)
}

// watch ends the request's context once it is revoked, and then calls interrupt, if there is one.
func (r *request) watch(interrupt func()) {
	ctx, cancel := context.WithCancelCause(r.ctx)
	var (
		mu      sync.Mutex
		timer   *time.Timer
		revoked error
	)
	outer, proof := r.ctx, r.proof
	mu.Lock()
	defer mu.Unlock()
	timer = time.AfterFunc(watchInterval, func() {
		err := r.recheck(ctx, proof)
		mu.Lock()
		defer mu.Unlock()
		switch {
		case ctx.Err() != nil:
		case err == nil || errors.Is(err, fault.Unavailable): // An issuer that is down has revoked nothing.
			timer.Reset(watchInterval)
		default:
			revoked = err
			if cancel(err); interrupt != nil {
				interrupt()
			}
		}
	})
	r.ctx, r.endWatch = ctx, func() error {
		mu.Lock()
		defer mu.Unlock()
		timer.Stop()
		cancel(nil)
		r.ctx, r.endWatch = outer, nil
		return revoked
	}
}

// unwatch returns what revoked the request while it was watched, if anything did.
func (r *request) unwatch() error {
	if r.endWatch == nil {
		return nil
	}
	return r.endWatch()
}

// suspendedError is the refusal of a subject who is suspended.
type suspendedError struct {
	suspension *catalog.Suspension
	who        *auth.Identity
}

func (e suspendedError) Error() string { return e.Unwrap().Error() }

func (suspendedError) Unwrap() error { return fault.Forbidden.New("this subject is suspended") }

func checkNotSuspended(snapshot *catalog.Snapshot, who *auth.Identity) error {
	if suspension, suspended := snapshot.Suspension(who.Issuer, who.Subject); suspended {
		return suspendedError{suspension, who}
	}
	return nil
}

// auditSuspension adds an entry if that is what the request failed of.
func (r *request) auditSuspension(err error) {
	if refusal, suspended := errors.AsType[suspendedError](err); suspended {
		// The entry names no subject as its resource, since metrics take that for a label.
		entry := r.trail.Open(audit.Request, audit.Resource{Kind: string(catalog.KindSuspension), ResourceID: refusal.suspension.ID})
		entry.Subject, entry.Issuer, entry.Outcome = refusal.who.Subject, refusal.who.Issuer, audit.Denied
	}
}
