package web

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"runtime/debug"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/source"
	"github.com/sluice-vault/sluice/policy"
)

const requestTimeout = 30 * time.Second

// serve wraps a route's handler in all that every request goes through.
func (s *server) serve(rt route) gin.HandlerFunc {
	return func(c *gin.Context) {
		start := time.Now()
		ctx := c.Request.Context()
		if !rt.untimed {
			var cancel context.CancelFunc
			ctx, cancel = context.WithTimeout(ctx, requestTimeout)
			defer cancel()
		}
		r := &request{
			Writer: c.Writer, Request: c.Request, params: c.Params, route: &rt, capacities: &s.capacities, recheck: s.recheck, confirm: s.confirm, status: rt.status,
			id: ident.New().String(), ip: s.Proxies.Client(c.Request),
		}
		if r.ctx, r.trail.RequestID = audit.With(ctx, &r.trail), r.id; r.ip.IsValid() {
			r.trail.IP = r.ip.String()
		}
		r.Writer.Header().Set("X-Request-Id", r.id)
		defer r.releaseHolds()

		out, err := s.run(r)
		if err = s.finish(r, err); err == nil && out != (written{}) {
			err = r.reply(r.status, out)
		}
		cutShort := err != nil && r.Writer.Written()
		if err != nil && !cutShort {
			r.fail(err)
		}
		took := time.Since(start)
		s.observe(r, took)
		s.log(r, err, took)
		if cutShort {
			panic(http.ErrAbortHandler) // The caller must not take a part for the whole.
		}
	}
}

// admit comes between reading a request's body, which may have failed, and
// handling it. Guards count a request that has failed already, and refuse it first.
func (s *server) admit(r *request, body any, failure error) error {
	if failure == nil && r.route.path != livePath {
		failure = s.enter(r, body)
	}
	if r.route.forUpstream || errors.Is(failure, fault.Unavailable) && r.subject != nil {
		return failure // Overload is not the subject's doing, and costs it nothing.
	}
	if err := cmp.Or(s.guardOwnAPI(r, body), failure); err != nil {
		return err
	}
	if r.route.untimed {
		r.liftDeadlines()
	}
	if r.route.scope != public {
		r.watch(nil)
	}
	return nil
}

// enter gives a request its turn, under the definitions and the identity that
// are in force by then. The turn comes after the body, so that a slow sender holds none.
func (s *server) enter(r *request, body any) error {
	clientContext, err := r.takeContext(body)
	if err == nil {
		err = s.renew(r)
	}
	if err != nil || r.route.forUpstream {
		return err
	}
	if !r.route.untimed && !r.probes() {
		if r.turn, err = s.capacities.of(r).turns.Take(r.ctx, r.holder(), 1); err == nil && r.turn.Waited {
			err = s.renew(r)
		}
	}
	if err != nil || r.bearer == nil {
		return err
	}
	r.call = s.Gate.Begin(r.catalog, policy.Caller{
		Subject: r.subject, IP: r.trail.IP, Context: clientContext, Trail: &r.trail, Room: r.holdRecords,
		Budget: r.release, Reach: r.reach,
	})
	return s.heedLockouts(r)
}

// release comes just before records are shown, or a write commits with its
// entry, which must by then tell what shadow guards would have done.
func (r *request) release(ctx context.Context, records int) error {
	if err := r.confirm(ctx, r.proof); err != nil || r.ticket == nil {
		return err
	}
	err := r.ticket.Spend(ctx, records)
	r.auditGuards(r.ticket, err)
	return err
}

// liftDeadlines is for admitted requests alone, so that a stranger cannot hold a connection.
func (r *request) liftDeadlines() {
	controller := http.NewResponseController(r.Writer)
	// These fail only on a connection that has no deadlines, or has closed.
	_ = controller.SetReadDeadline(time.Time{})
	_ = controller.SetWriteDeadline(time.Time{})
}

// finish settles the guards and audits the request. If it fails, the reply is withheld.
func (s *server) finish(r *request, err error) error {
	if r.ticket != nil && err == nil && r.route.method == http.MethodGet {
		err = r.ticket.Spend(r.ctx, r.released()) // An admin's direct reads pass no gate that would have.
	}
	r.auditGuards(r.ticket, err)
	r.auditSuspension(err)
	r.trail.Close(err != nil)
	status := r.status
	if err != nil {
		status, _ = describe(err)
	}
	s.settle(r, status)
	if r.call != nil && r.call.WasRefused() {
		r.releaseHolds() // A lockout waits for the other nodes.
		err = cmp.Or(r.call.CountRefusals(r.ctx), err)
	}
	if err = cmp.Or(s.Audit.Record(r.ctx, &r.trail), err); err != nil || !r.route.givesData {
		return err
	}
	if err = r.confirm(r.ctx, r.proof); err != nil { // A wait for the log can take long.
		r.auditSuspension(err)
		_ = s.Audit.Record(r.ctx, &r.trail) // It is refused either way.
	}
	return err
}

func (s *server) run(r *request) (out any, err error) {
	defer func() {
		if cause := recover(); cause == http.ErrAbortHandler { //nolint:errorlint // net/http panics with this very value.
			err = http.ErrAbortHandler
		} else if cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
		if revoked := r.unwatch(); err != nil && revoked != nil {
			err = revoked
		}
		// Whatever was under way when the caller hung up has failed, through no fault of its own.
		if errors.Is(err, fault.Unavailable) && errors.Is(r.Request.Context().Err(), context.Canceled) {
			err = context.Canceled
		}
	}()
	if r.route.path == livePath {
		return r.route.handle(s, r)
	}
	if r.catalog, err = s.Catalog.Current(r.ctx); err != nil {
		return nil, err
	}
	if r.ctx = r.catalog.Lineage.Bind(r.ctx); r.route.scope != public {
		if err := s.authenticate(r); err != nil {
			return nil, s.admit(r, nil, err)
		}
	}
	return r.route.handle(s, r)
}

// log names the route and not the URL, which can hold a token or a cursor. It
// leaves out a caller's own errors, which can quote the request.
func (s *server) log(r *request, err error, took time.Duration) {
	status, level := r.outcome(), slog.LevelInfo
	switch {
	case status >= http.StatusInternalServerError && status != http.StatusNotImplemented:
		level = slog.LevelError
	case errors.Is(err, source.ErrStatement):
		level = slog.LevelWarn
	case r.probes():
		level = slog.LevelDebug
	}
	if !s.Logger.Enabled(r.ctx, level) {
		return
	}
	attrs := append(make([]slog.Attr, 0, 10),
		slog.String("request_id", r.id), slog.String("method", r.Request.Method[:min(len(r.Request.Method), len(http.MethodOptions))]), slog.String("route", r.route.path),
		slog.Int("status", status), slog.Int64("micros", took.Microseconds()))
	if r.bearer != nil && r.bearer.ClientID != "" {
		attrs = append(attrs, slog.String("client", r.bearer.ClientID))
	}
	if entries := r.trail.Entries; len(entries) == 1 {
		attrs = append(attrs, slog.String("resource", entries[0].Name), slog.String("outcome", string(entries[0].Outcome)))
	}
	if level >= slog.LevelWarn && err != nil {
		attrs = append(attrs, slog.String("error", err.Error()))
	}
	s.Logger.LogAttrs(r.ctx, level, "request", attrs...)
}
