package policy

import (
	"context"
	"time"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/ratelimit"
)

// Pass is a call's use of one accessor, query, mutator or token policy.
type Pass struct {
	call       *Call
	rules      *catalog.Rules
	thresholds catalog.Thresholds
	shadow     catalog.Thresholds
	resource   catalog.Definition
	entry      *audit.Entry
	// reached is the entry's records, but for the users that the call creates.
	reached []ident.ID
	// staged is set once it has records to release, and stays so if those are refused.
	staged bool

	usage   [1]ratelimit.Usage
	counted bool // the counters were asked

	logic
}

// ThresholdSource returns the one policy whose thresholds apply: the top-level
// policy, or the baseline if that sets neither limit.
func ThresholdSource(rules *catalog.Rules) *catalog.Policy {
	if rules.Baseline != nil && !rules.Own.Thresholds.Limits() {
		return rules.Baseline
	}
	return rules.Own
}

// Open starts a pass for a resource: an accessor, a query, a mutator, or the
// policy of some tokens.
func (c *Call) Open(resource catalog.Definition, rules *catalog.Rules) *Pass {
	p := &Pass{
		call: c, rules: rules, thresholds: ThresholdSource(rules).Thresholds, shadow: ShadowThresholds(rules),
		resource: resource, entry: c.Trail.Open(audit.Execute, catalog.Audited(resource)),
	}
	if p.resolving() {
		// An announced failure would tell a real token from a made-up one.
		p.thresholds.AnnounceExecutions, p.thresholds.AnnounceResults = false, false
		p.entry.Action = audit.Resolve
	}
	if reader, ok := resource.(catalog.Reader); ok {
		p.entry.Durable = reader.IsDurable()
	}
	c.passes = append(c.passes, p)
	return p
}

func (p *Pass) resolving() bool { return p.resource.Kind() == catalog.KindPolicy }

// Admit counts one execution, or refuses it without counting. Check the request
// first: one that is malformed must not be counted.
func (p *Pass) Admit(ctx context.Context) error {
	if p.continues() { // The walk that it meant to continue is over.
		p.entry.Action = audit.Execute
	}
	if p.thresholds.MaxExecutions > 0 {
		if allowed, err := p.take(ctx, 1); err != nil {
			return countersUnavailable(err)
		} else if !allowed {
			return errExecutionLimit
		}
	}
	p.admitInShadow(ctx)
	return nil
}

func countersUnavailable(err error) error {
	if err == nil {
		return nil
	}
	return fault.Unavailable.Hide(err, "the rate limit counters are unavailable")
}

// Continue takes the place of Admit for a page that is no execution.
func (p *Pass) Continue() { p.entry.Action = audit.Page }

func counterKey(resource catalog.Definition, subjectKey string) ratelimit.Key {
	return ratelimit.Key{Counter: string(resource.Kind()) + ":" + resource.Info().ID.String(), Who: subjectKey}
}

func executions(key ratelimit.Key, thresholds catalog.Thresholds, cost int64) []ratelimit.Charge {
	return []ratelimit.Charge{{
		Key: key, Cost: cost,
		Limits: []ratelimit.Limit{{Max: thresholds.MaxExecutions, Window: time.Duration(thresholds.WindowSeconds) * time.Second}},
		// An edit may lengthen the window, which must then see the earlier calls.
		Keep: catalog.MaxWindowSeconds * time.Second,
	}}
}

func (p *Pass) take(ctx context.Context, cost int64) (bool, error) {
	decision, err := p.call.gate.counters.Take(ctx, executions(counterKey(p.resource, p.call.Subject.Key), p.thresholds, cost), p.usage[:])
	if p.counted = true; err != nil {
		p.usage[0] = ratelimit.Usage{}
	}
	return decision.Allowed, err
}

func (p *Pass) quota(ctx context.Context) (ratelimit.Usage, bool) {
	if p.thresholds.MaxExecutions == 0 || !p.thresholds.AnnounceExecutions {
		return ratelimit.Usage{}, false
	}
	if !p.counted {
		_, _ = p.take(ctx, 0) // A free page, or a malformed call, can do without the figures.
	}
	return p.usage[0], p.usage[0].Limit.Max > 0
}

// CountsResults reports whether there is a result limit, so that the whole
// result must be counted before any of it is given.
func (p *Pass) CountsResults() bool { return p.thresholds.MaxResults > 0 }

// Within refuses a call that reaches more records than the result limit.
func (p *Pass) Within(records int) error {
	if p.Observe(records); p.CountsResults() && int64(records) > p.thresholds.MaxResults {
		return errResultLimit
	}
	return nil
}

// Enough is how many records show that a result is past the result limit, or past a ceiling if that is lower.
func (p *Pass) Enough(ceiling int) int {
	if p.CountsResults() {
		return int(min(p.thresholds.MaxResults, int64(ceiling))) + 1
	}
	return ceiling + 1
}

// TooLarge takes the error of a result that no call may have. That says that there
// were records, so under a silent result limit it becomes that limit's refusal.
func (p *Pass) TooLarge(err error) error {
	if p.CountsResults() && !p.thresholds.AnnounceResults {
		return errResultLimit
	}
	return err
}
