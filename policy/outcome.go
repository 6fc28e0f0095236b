package policy

import (
	"context"
	"errors"
	"slices"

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
	p.Stage(records, nil)
	return p.call.Release(ctx)
}

// ReleaseRows is Release for rows of a source, which have keys in place of ids.
func (p *Pass) ReleaseRows(ctx context.Context, source string, keys []string) ([]ident.ID, error) {
	records, names := make([]ident.ID, len(keys)), make([]string, len(keys))
	for i, key := range keys {
		records[i], names[i] = audit.SourceRecord(source, key)
	}
	p.entry.RecordNames = names
	return records, p.Release(ctx, records)
}

// Stage is the first half of Release, for a call that has several passes or that
// creates users. To create a user reaches no record.
func (p *Pass) Stage(reached, created []ident.ID) {
	if p.reached, p.entry.Records = reached, reached; len(created) > 0 {
		p.entry.Records = slices.Concat(created, reached)
	}
	p.entry.Results, p.staged = max(p.entry.Results, len(p.entry.Records)), len(p.entry.Records) > 0
}

// Release pays for all that the call's passes have staged, or for none of it.
func (c *Call) Release(ctx context.Context) error {
	if c.Budget == nil {
		return nil
	}
	total, reached := 0, []ident.ID(nil)
	for _, pass := range c.passes {
		total, reached = total+len(pass.entry.Records), append(reached, pass.reached...)
	}
	if c.Reach != nil {
		c.Reach(reached)
	}
	err := c.Budget(ctx, total)
	refused := errors.Is(err, fault.RateLimited)
	// A refusal here says that there were records, so the silence would show by contrast.
	c.withheld = refused && c.Silent()
	for _, pass := range c.passes {
		if refused && pass.staged {
			c.Refused(pass.rules, !c.withheld)
		}
	}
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
	case p.permitted == 0 && p.denied > 0 || p.call.silenced:
		p.entry.Outcome = audit.Denied
	default:
		p.entry.Outcome = audit.Allowed
	}
	if err != nil {
		p.entry.Records, p.reached = nil, nil
	}
	if p.entry.Outcome == audit.ExecutionLimited || p.entry.Outcome == audit.ResultLimited {
		p.call.Refused(p.rules, announced)
	}
	if !announced {
		return nil
	}
	return err
}
