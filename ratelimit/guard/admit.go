package guard

import "context"

// Admit counts a call in every guard that applies to it, or in none.
//
// The error is a [*Refusal], an invalid-input fault if a guard cannot be
// evaluated on the request, or an unavailable fault if a store is down or full.
// There is a ticket even then, for its headers, variables and shadow refusals.
func (e *Engine) Admit(ctx context.Context, set *Set, request *Request) (*Ticket, error) {
	t := &Ticket{engine: e, attributes: attributes{Request: request, claimsCache: e.claims}}
	t.layers = t.room[:0]
	if err := t.gather(ctx, set.byUpstream[request.Upstream]); err != nil {
		t.finished, t.failure = true, err
		return t, err
	}
	err := t.admit(ctx)
	if err != nil {
		t.cancel(ctx, err)
	} else if !t.metered {
		t.log(true)
	}
	return t, err
}

func (t *Ticket) admit(ctx context.Context) error {
	// Breakers are asked twice. First without taking a trial's place, which a
	// limit's refusal would waste; then for a permit, which may have gone since.
	if t.refusal = t.checkCircuits(); t.refusal != nil {
		return t.refusal
	}
	if err := t.enforce(ctx, admission); err != nil {
		if t.refusal != nil {
			t.rehearse(ctx, refusedElsewhere)
		}
		return err
	}
	if t.refusal = t.enterCircuits(); t.refusal != nil {
		return t.refusal
	}
	t.rehearse(ctx, admission)
	t.engine.reportLapses(t.layers)
	return nil
}

// gather evaluates the guards in order, and keeps those that apply.
func (t *Ticket) gather(ctx context.Context, members []*member) error {
	lost := t.attributes.AuthenticationFailed
	for _, m := range members {
		if lost && !m.keyedByAddress() || m.passesOver(t.attributes.Request) {
			continue
		}
		err := t.consider(ctx, m)
		if err != nil && !lost && !m.rule.Shadow {
			return err
		}
	}
	return nil
}

// consider adds a guard if it applies.
func (t *Ticket) consider(ctx context.Context, m *member) error {
	if m.reads&readsVariables != 0 {
		if err := t.foreseeVariables(ctx); err != nil {
			return err
		}
	}
	matches, err := m.match.holds(&t.attributes)
	switch {
	case err != nil:
		return m.cannotJudge(err)
	case !matches:
		return nil
	case m.rule.Breaker != nil:
		t.addCircuit(m.Guard)
		return nil
	}
	l, err := newLayer(m, &t.attributes)
	if err != nil {
		return m.cannotJudge(err)
	}
	t.add(l)
	return nil
}
