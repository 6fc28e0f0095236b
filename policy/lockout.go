package policy

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/catalog/lockout"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/ratelimit"
)

// lockoutTimeout bounds the work that a caller cannot end by hanging up.
const lockoutTimeout = 10 * time.Second

// ErrLockedOut is what a subject gets whose lockout is announced.
var ErrLockedOut = fault.Forbidden.New("this subject is suspended, after too many refused calls")

// lockouts is what a call has to do with them.
type lockouts struct {
	// list is nil for a call that no lockout can close, and that counts toward none.
	list *lockout.List
	// silenced is set under a silent lockout.
	silenced bool
	refusals []refusal
}

// refusal counts toward the lockout of a policy.
type refusal struct {
	policy    *catalog.Policy
	announced bool
}

// HeedLockouts puts the call under the lockouts of its subject and of its bearer.
// One that is announced is an error. Under a silent one, the call is permitted no record.
func (c *Call) HeedLockouts(list *lockout.List, bearer *auth.Identity) error {
	c.list = list
	for _, who := range slices.Compact([]*auth.Identity{c.Subject, bearer}) {
		found := list.Of(who.Key)
		if found == nil {
			continue
		}
		if c.silenced = true; !found.Silent {
			c.Trail.Open(audit.Request, auditedLockout(found)).Outcome = audit.Denied
			return ErrLockedOut
		}
	}
	return nil
}

// LockedOut reports whether the call must be answered as one that matched nothing.
func (c *Call) LockedOut() bool { return c.silenced }

// auditedLockout is named for its policy, since metrics take the name for a label.
func auditedLockout(l *lockout.Lockout) audit.Resource {
	return audit.Resource{Kind: string(catalog.KindSuspension), Name: l.Policy, ResourceID: l.ID}
}

// Refused notes that a limit or a record budget refused the call, under some rules.
// A pass does so itself; this is for a budget that refuses before there is one.
func (c *Call) Refused(rules *catalog.Rules, announced bool) {
	source := rules.Own
	if source.Lockout.AfterRefusals == 0 && rules.Baseline != nil {
		source = rules.Baseline
	}
	if c.list != nil && !c.silenced && source.Lockout.AfterRefusals > 0 && !slices.ContainsFunc(c.refusals, func(r refusal) bool { return r.policy == source }) {
		c.refusals = append(c.refusals, refusal{source, announced})
	}
}

// WasRefused reports whether CountRefusals has anything to do.
func (c *Call) WasRefused() bool { return len(c.refusals) > 0 }

// CountRefusals ends a call that was refused. If that was once too often, every
// node has locked its subject out by the time that this returns.
func (c *Call) CountRefusals(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), lockoutTimeout)
	defer cancel()
	for _, r := range c.refusals {
		if c.list.Of(c.Subject.Key) != nil {
			return nil
		}
		rule := r.policy.Lockout
		tolerated, err := c.gate.counters.Take(ctx, []ratelimit.Charge{{
			Key: refusalsKey(r.policy, c.Subject.Key), Cost: 1, Keep: catalog.MaxLockoutWindowSeconds * time.Second,
			Limits: []ratelimit.Limit{{Max: rule.AfterRefusals - 1, Window: time.Duration(rule.WithinSeconds) * time.Second}},
		}}, make([]ratelimit.Usage, 1))
		if err != nil {
			return countersUnavailable(err)
		}
		if !tolerated.Allowed {
			return c.lockOut(ctx, r)
		}
	}
	return nil
}

func refusalsKey(policy catalog.Definition, subjectKey string) ratelimit.Key {
	return ratelimit.Key{Counter: "refusals:" + policy.Info().ID.String(), Who: subjectKey}
}

func (c *Call) lockOut(ctx context.Context, r refusal) error {
	rule, now := r.policy.Lockout, time.Now()
	imposing := &lockout.Lockout{
		ID: ident.New(), Issuer: c.Subject.Issuer, Subject: c.Subject.Subject, Policy: r.policy.Name, Silent: !r.announced, Since: record.At(now),
		Reason: fmt.Sprintf("%s: refusal %d within %d s", catalog.Label(r.policy), rule.AfterRefusals, rule.WithinSeconds),
	}
	if rule.SuspendSeconds > 0 {
		imposing.Until = record.At(now.Add(time.Duration(rule.SuspendSeconds) * time.Second))
	}
	// The entry joins the call's own only if this call, of those that race, imposes the lockout.
	own := &audit.Trail{Actor: c.Trail.Actor}
	own.Open(audit.Lockout, auditedLockout(imposing))
	imposed, err := c.list.Impose(audit.With(ctx, own), imposing)
	if imposed {
		c.Trail.Entries = append(c.Trail.Entries, own.Entries...)
	}
	if err != nil {
		return err // The count stands, so the next refusal tries again.
	}
	_ = c.gate.forgetRefusals(ctx, c.Catalog, c.Subject.Key) // If that fails, the next lockout comes sooner.
	return nil
}

func (g *Gate) forgetRefusals(ctx context.Context, snapshot *catalog.Snapshot, subjectKey string) error {
	var keys []ratelimit.Key
	for _, policy := range catalog.All[*catalog.Policy](snapshot) {
		if policy.Lockout.AfterRefusals > 0 {
			keys = append(keys, refusalsKey(policy, subjectKey))
		}
	}
	return countersUnavailable(g.counters.Reset(ctx, keys))
}

// Lift ends a lockout, and gives its subject a clean slate of refusals.
func (g *Gate) Lift(ctx context.Context, from *catalog.Catalog, lifting *lockout.Lockout) error {
	audit.From(ctx).Open(audit.Delete, audit.Resource{Kind: string(catalog.KindSuspension), Name: lifting.Subject, ResourceID: lifting.ID})
	_ = g.forgetRefusals(ctx, from.Snapshot(), lifting.SubjectKey()) // Only calls that raced the lockout have left any.
	return from.Lockouts.Lift(ctx, lifting)
}
