package policy

import (
	"context"
	"errors"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/fault"
)

// The errors of the two limits. Conclude lets only announced ones through.
var (
	errExecutionLimit = fault.RateLimited.New("access policy rate threshold exceeded")
	errResultLimit    = fault.Invalid.New("access policy result threshold exceeded")
)

// Release names the records that the pass is about to return or change, and
// pays for them from the call's budget. Nothing may be shown or written before
// it succeeds. Calling it again, for a write that is retried, replaces them.
func (p *Pass) Release(ctx context.Context, records []ident.ID) error {
	p.entry.Records, p.entry.Results = records, max(p.entry.Results, len(records))
	if p.call.Budget == nil {
		return nil
	}
	total := 0
	for _, pass := range p.call.passes {
		total += len(pass.entry.Records)
	}
	err := p.call.Budget(ctx, total)
	// A refusal here says that there were records, so the silence would show by contrast.
	p.call.withheld = errors.Is(err, fault.RateLimited) && p.call.Silent()
	return err
}

// Conclude ends the pass with the error of the work done under it. It puts what
// really happened in the audit entry, and returns the error that the caller may
// see. After a silent limit that is nil, and the caller must be given what a
// call that matched nothing gets.
func (p *Pass) Conclude(err error) error {
	announced := true
	switch {
	case errors.Is(err, errExecutionLimit):
		p.entry.Outcome, announced = audit.ExecutionLimited, p.thresholds.AnnounceExecutions
	case errors.Is(err, errResultLimit):
		p.entry.Outcome, announced = audit.ResultLimited, p.thresholds.AnnounceResults
	case p.call.withheld:
		p.entry.Outcome, announced = audit.GuardRefused, false
	case err != nil || p.failed && len(p.entry.Records) == 0:
		p.entry.Outcome = audit.Failed
	case p.permitted == 0 && p.denied > 0:
		p.entry.Outcome = audit.Denied
	default:
		p.entry.Outcome = audit.Allowed
	}
	if err != nil {
		p.entry.Records = nil
	}
	if !announced {
		return nil
	}
	return err
}
