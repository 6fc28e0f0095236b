package web

import (
	"context"
	"errors"

	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/ratelimit/guard"
)

// lockable is true of the routes to records and tokens. An admin's own stay open.
func (rt route) lockable() bool { return rt.scope == auth.Data || rt.scope == auth.Tokens }

func (s *server) heedLockouts(r *request) error {
	if !r.route.lockable() {
		return nil
	}
	err := r.call.HeedLockouts(s.Catalog.Lockouts, r.bearer)
	if err != nil {
		r.subject = nil // so that its attempts spend nothing that it shares with others
	}
	return err
}

// noteSpentBudget counts a refusal toward a lockout, if a spent budget refused the call before it reached the gate.
func (s *server) noteSpentBudget(r *request, body any, cause error) error {
	if refusal, refused := errors.AsType[*guard.Refusal](cause); !refused || !refusal.Budget || r.call == nil || !r.route.lockable() {
		return nil
	}
	switch in := body.(type) {
	case *resolveCall:
		ctx, cancel := context.WithTimeout(context.WithoutCancel(r.ctx), requestTimeout)
		defer cancel()
		return s.tokens.Refused(ctx, r.call, in.request())
	case named:
		if path, found := in.resource(r.catalog).(catalog.Path); found {
			r.call.Refused(path.Governance(), true)
		}
	}
	return nil
}

// askedToken is the token that a request names. Under a silent lockout it is one that does not exist.
func (r *request) askedToken(text string) string {
	if text != "" && r.call.LockedOut() {
		return ident.New().String()
	}
	return text
}
