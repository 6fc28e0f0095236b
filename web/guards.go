package web

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"strings"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/batch"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/ratelimit"
	"github.com/sluice-vault/sluice/ratelimit/guard"
	"github.com/sluice-vault/sluice/web/internal/gateway"
)

const guardsPath = "/admin/guards"

// refusalReply is the body of a call that a guard turned away.
type refusalReply struct {
	errorReply[string]
	gateway.Verdict
}

// named is a request body that names an accessor or mutator.
type named interface {
	resource(*catalog.Snapshot) catalog.Definition
}

func (r *request) probes() bool { return r.route.path == livePath || r.route.path == readyPath }

// exempt keeps probes answering, and lets an admin always undo a bad guard, or
// stop the subject who has spent one.
func (r *request) exempt() bool {
	remedy := strings.HasPrefix(r.route.path, guardsPath) || strings.HasPrefix(r.route.path, suspensionsPath)
	return r.probes() || remedy && r.bearer != nil && r.bearer.Scopes.Has(auth.Admin)
}

// attributes is what guards can know of any request. Without a subject, only IP guards apply.
func (r *request) attributes() *guard.Request {
	attributes := &guard.Request{
		IP: r.ip, Method: r.Request.Method, Path: cmp.Or(r.route.guardedAs, r.Request.URL.Path), Header: r.Request.Header, RawQuery: r.Request.URL.RawQuery,
		AuthenticationFailed: r.subject == nil,
	}
	if r.subject != nil {
		attributes.Issuer, attributes.Subject, attributes.Claims, attributes.Client = r.subject.Issuer, r.subject.Subject, r.subject.Claims, r.bearer.ClientID
		attributes.ForEndUser = r.subject.Key != r.bearer.Key
	}
	return attributes
}

// guardOwnAPI passes a request through the guards on Sluice's own routes.
func (s *server) guardOwnAPI(r *request, body any) error {
	if s.IgnoreOwnGuards || r.exempt() {
		return nil
	}
	attributes := r.attributes()
	attributes.Operation, attributes.Resource, attributes.Host = r.route.operation, r.route.resource, s.Proxies.Host(r.Request)
	if in, ok := body.(named); ok {
		if def := in.resource(r.catalog); def != nil {
			r.resource = catalog.Audited(def)
			attributes.Resource = r.resource.Name
		}
	}
	err := s.guard(r, attributes)
	if _, importing := body.(*importCall); importing && r.call != nil {
		err = r.explainRefusal(err, batch.Result{})
	}
	return cmp.Or(s.noteSpentBudget(r, body, err), err)
}

// guard admits a request. Whatever the outcome, finish settles the ticket.
func (s *server) guard(r *request, attributes *guard.Request) (err error) {
	r.ticket, err = s.Guards.Admit(r.ctx, r.catalog.Guards, attributes)
	return err
}

// reach names the records that a call is about to return or change, for the budgets that count those.
func (r *request) reach(records []ident.ID) {
	if r.ticket != nil {
		r.ticket.Reach(asMembers(records))
	}
}

func asMembers(records []ident.ID) []ratelimit.Member {
	members := make([]ratelimit.Member, len(records))
	for i, id := range records {
		members[i] = ratelimit.Member(id)
	}
	return members
}

// released is how many records the request has returned or changed.
func (r *request) released() (records int) {
	for _, entry := range r.trail.Entries {
		records += len(entry.Records)
	}
	return records
}

// auditGuards adds what guards did, or in shadow mode would have done, to the trail.
func (r *request) auditGuards(ticket *guard.Ticket, err error) {
	if ticket == nil {
		return
	}
	refusal, refused := errors.AsType[*guard.Refusal](err)
	shadowed := ticket.Shadowed()
	if len(r.trail.Entries) == 0 && (refused || len(shadowed) > 0) {
		r.trail.Open(audit.Request, r.resource)
	}
	if refused {
		for _, entry := range r.trail.Entries {
			// Tokens that were unknown, or over a limit, never came before the guard.
			if entry.Resource == audit.Tokens && entry.Outcome == audit.Denied || entry.Outcome == audit.ExecutionLimited || entry.Outcome == audit.ResultLimited {
				continue
			}
			entry.Outcome, entry.Guard, entry.Records = audit.GuardRefused, refusal.Guard, nil
		}
	}
	for _, shadow := range shadowed {
		r.trail.Shadow("guard:" + shadow.Guard)
	}
}

// settle tells the guards how a request ended.
func (s *server) settle(r *request, status int) {
	if r.ticket == nil {
		return
	}
	if errors.Is(r.Request.Context().Err(), context.Canceled) && status >= http.StatusBadRequest {
		r.ticket.Abandon()
	} else if err := r.ticket.Settle(r.ctx, status, r.released()); err != nil {
		s.Logger.Warn("failed to settle a guard's count", "request_id", r.id, "error", err)
	}
}

// announceGuards adds the guards' headers. Under a silent limit it leaves them
// out, since a budget that stood still would tell that nothing was read.
func (r *request) announceGuards() {
	silent := r.route.operation == operationResolve || r.call != nil && r.call.Silent()
	if r.ticket != nil && (!silent || r.refused) {
		r.ticket.WriteHeaders(r.Writer.Header())
	}
}

func (r *request) refuse(refusal *guard.Refusal) {
	status, message := gateway.DescribeRefusal(refusal)
	r.refused = true
	_ = r.reply(status, refusalReply{errorReply[string]{message, r.id}, gateway.VerdictOf(refusal)})
}
