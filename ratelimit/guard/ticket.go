package guard

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/sluice-vault/sluice/ratelimit"
	"github.com/sluice-vault/sluice/ratelimit/breaker"
)

var errFinished = errors.New("guard: Spend on a ticket that is finished")

// Ticket follows one call through its guards. An admitted call must end with
// [Ticket.Settle] or [Ticket.Abandon]; after the first, both do nothing.
// A ticket is not safe for concurrent use.
type Ticket struct {
	engine     *Engine
	attributes attributes

	layers   stack
	room     [usualLayers]*layer
	shadows  []stack // one for each count, so that none hides another's refusal
	circuits []circuit
	foreseen int // how many layers have had their variables set

	failure  error    // why the call was not served
	refusal  *Refusal // the same, if a guard refused it
	shadowed []Refusal

	metered  bool // whether Spend can still refuse the call
	logged   bool
	finished bool
}

// Reach names the records of the whole reply, for the guards that have Counts.
// Call it before [Ticket.Spend], and again if the reply loses them.
func (t *Ticket) Reach(records []ratelimit.Member) { t.attributes.reached = records }

// Spend raises the call's counts to what a successful reply with so many
// records costs. Call it while the reply can still be withheld. Records is the
// whole reply's, so to repeat a call costs nothing more.
//
// If that does not fit, the error is a [*Refusal]. After any error the ticket
// is finished and all that the call spent is given back, except the admission
// itself in guards that count refused attempts.
func (t *Ticket) Spend(ctx context.Context, records int) error {
	if t.finished {
		return cmp.Or(t.failure, errFinished)
	}
	t.attributes.response = successWith(records)
	err := t.layers.raiseCosts(&t.attributes)
	if err == nil {
		err = t.enforce(ctx, raise)
	}
	if err != nil {
		t.cancel(ctx, err)
		return err
	}
	for _, s := range t.shadows {
		if s.raiseCosts(&t.attributes) != nil {
			s.drop()
		}
	}
	t.rehearse(ctx, raise)
	return nil
}

// Settle ends the call with its response. Reservations become true costs, even
// above a limit, and breakers take a 5xx for a failure, so give 502 or 504 if
// the upstream did not answer. It works on a context that is cancelled.
//
// An error is for the log: the reply stands, and so does the reservation.
func (t *Ticket) Settle(ctx context.Context, status, records int) error {
	if t.finished {
		return nil
	}
	t.finish(breaker.OutcomeOf(status), true)
	t.attributes.response = response{known: true, status: status, records: records}
	for _, s := range t.shadows {
		_ = t.settle(ctx, s) // a shadow's trouble is not the call's
	}
	defer t.engine.reportLapses(t.layers)
	return t.settle(ctx, t.layers)
}

// Abandon ends a call that got no response, as when the caller hung up. It
// keeps what was counted, and tells breakers nothing about the upstream.
func (t *Ticket) Abandon() {
	if !t.finished {
		t.finish(breaker.Abandoned, true)
	}
}

func (t *Ticket) add(l *layer) {
	if l.rule.Shadow {
		t.addShadow(l)
		return
	}
	t.layers = t.layers.with(l)
	t.metered = t.metered || l.metered()
}

// count takes what is due. Sets come last, since a visit cannot be given back.
func (t *Ticket) count(ctx context.Context, s stack, why purpose) (fits bool, err error) {
	if fits, err = t.engine.take(ctx, s, why); !fits || why != raise {
		return fits, err
	}
	return t.engine.visit(ctx, s, t.attributes.reached)
}

// enforce counts what is due in the enforcing layers, or says why not.
func (t *Ticket) enforce(ctx context.Context, why purpose) error {
	fits, err := t.count(ctx, t.layers, why)
	if err != nil || fits {
		return err
	}
	t.refusal = t.layers.refusal()
	return t.refusal
}

func (t *Ticket) settle(ctx context.Context, s stack) (err error) {
	if !slices.ContainsFunc(s, func(l *layer) bool { return l.provisional }) {
		return nil
	}
	for _, l := range s {
		if !l.provisional {
			continue
		}
		if cost, cause := l.costOf(&t.attributes); cause != nil {
			err = errors.Join(err, l.cannotJudge(cause))
		} else {
			l.cost = cost
		}
	}
	_, takeErr := t.engine.take(context.WithoutCancel(ctx), s, settlement)
	return errors.Join(err, takeErr, t.engine.refund(ctx, s))
}

// cancel ends a call that is not to be served.
func (t *Ticket) cancel(ctx context.Context, cause error) {
	t.failure = cause
	t.finish(breaker.Abandoned, false)
	t.withdraw(ctx, t.layers)
	for _, s := range t.shadows {
		t.withdraw(ctx, s)
	}
}

// withdraw gives back what a refused call spent in a stack.
func (t *Ticket) withdraw(ctx context.Context, s stack) {
	tripped := t.refusal != nil && t.refusal.BreakerOpen
	for _, l := range s {
		l.cost, l.provisional = 0, false
		if l.rule.CountRefused && !tripped {
			l.cost = l.reserved
		}
	}
	_ = t.engine.refund(ctx, s) // a lost refund errs on the strict side
}

func (t *Ticket) finish(outcome breaker.Outcome, served bool) {
	t.finished = true
	for _, c := range t.circuits {
		c.permit.Report(outcome)
	}
	t.log(served)
}

// log files the attempt with the guards that keep a log, once.
func (t *Ticket) log(allowed bool) {
	if t.logged {
		return
	}
	t.logged = true
	for _, l := range t.layers {
		t.engine.journal.attempt(l, t.attributes.Request, allowed)
	}
	for _, s := range t.shadows {
		for _, l := range s {
			t.engine.journal.attempt(l, t.attributes.Request, allowed && !t.wouldRefuse(l.name))
		}
	}
}
