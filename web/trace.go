package web

import (
	"encoding/json"
	"errors"

	"github.com/sluice-vault/sluice/accessor"
	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/policy"
	"github.com/sluice-vault/sluice/ratelimit/guard"
)

type traceCall struct {
	accessorCall
	// Claims, if given, are what policies see in place of the admin's own. The
	// call is still the admin's, in counters and in the audit log.
	Claims map[string]json.RawMessage `json:"claims"`
}

type traceReply struct {
	accessor.Result
	policy.Trace
	Outcome audit.Outcome `json:"outcome"`
	// Error is what any other caller would have been told, if anything.
	Error          string   `json:"error"`
	WouldBeLimited []string `json:"would_be_limited"`
}

// traceAccessor is a real execution, whose reply also says what a silent limit or a policy kept back.
func (s *server) traceAccessor(r *request, in traceCall) (reply traceReply, err error) {
	query, err := r.strictQuery()
	if err != nil {
		return reply, err
	}
	if in.Claims != nil {
		pretender := *r.call.Subject
		if pretender.Claims, err = json.Marshal(in.Claims); err != nil {
			return reply, err
		}
		r.call.Subject = &pretender
	}
	reply.Denied, reply.Missing = []policy.Denial{}, []policy.Missing{}
	r.call.Trace = &reply.Trace
	reply.Result, err = s.accessors.Execute(r.ctx, r.call, in.Request, query)
	if _, refused := errors.AsType[*guard.Refusal](err); refused || len(r.trail.Entries) == 0 {
		return reply, err
	}
	entry := r.trail.Entries[0]
	reply.Outcome, reply.WouldBeLimited = entry.Outcome, append([]string{}, entry.Shadow...)
	if errors.Is(err, fault.Invalid) || errors.Is(err, fault.RateLimited) {
		_, reply.Error = describe(err)
		err = nil
	}
	return reply, err
}
