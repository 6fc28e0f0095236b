package guard

import (
	"context"
	"time"

	"github.com/sluice-vault/sluice/ratelimit"
)

// Demand is what a call would ask of one limit of a guard.
type Demand struct {
	Guard string
	Limit ratelimit.Limit
	// Unit is what the limit counts, in words.
	Unit string
	// ByRecords is set if the cost depends on the call's records.
	ByRecords bool
	// Cost is what the call would spend, and Room what must be left for it to be served.
	Cost, Room int64
	// Idle is the cost of a call that has no records.
	Idle int64
	// Left is what remains once the ticket's own call has ended without records.
	Left int64
	// Never is set if no wait would make room.
	Never bool
}

// Foresee tells what a call like the ticket's would ask of each enforced limit, if it
// succeeded with so many records, and reached these. It counts nothing, and works after a refusal too.
func (t *Ticket) Foresee(ctx context.Context, records int, reached []ratelimit.Member) (demands []Demand, err error) {
	for _, l := range t.layers {
		if l.place == nowhere {
			continue
		}
		demand, err := t.demandOn(l, records, reached)
		if err != nil {
			return nil, err
		}
		look := t.lookAtCount
		if l.distinct() {
			look = t.lookAtSet
		}
		each, err := look(ctx, l, demand, reached)
		if err != nil && l.rule.OnFailure == FailClosed {
			return nil, l.unreachable(err)
		}
		demands = append(demands, each...)
	}
	return demands, nil
}

// demandOn fills in what all of a layer's limits share. As ever, an account pays the most that any of its layers asks.
func (t *Ticket) demandOn(l *layer, records int, reached []ratelimit.Member) (Demand, error) {
	demand := Demand{Guard: l.name, Unit: l.unit()}
	full, idle := t.attributes, t.attributes
	full.response, full.reached = successWith(records), reached
	idle.response, idle.reached = successWith(0), nil
	for _, sharer := range t.layers {
		if sharer.account != l.account {
			continue
		}
		cost, err := sharer.costOf(&full)
		if err != nil && sharer.countsRecords() {
			return demand, sharer.cannotJudge(err)
		} else if err != nil {
			cost = sharer.reserved // Settle keeps the reservation where it cannot tell the cost.
		}
		least, err := sharer.costOf(&idle)
		if err != nil {
			least = sharer.reserved
		}
		demand.Cost, demand.Idle, demand.Room = max(demand.Cost, cost), max(demand.Idle, least), max(demand.Room, sharer.reserved)
		if sharer.countsRecords() { // Any other cost is settled afterwards, even above the limit.
			demand.ByRecords, demand.Room = true, max(demand.Room, cost)
		}
	}
	return demand, nil
}

func (g *Guard) unit() string {
	switch {
	case g.distinct():
		return "distinct records"
	case g.rule.Counts == Records:
		return "records"
	case g.cost != nil:
		return "units of cost"
	}
	return "calls"
}

func (t *Ticket) lookAtCount(ctx context.Context, l *layer, demand Demand, _ []ratelimit.Member) (demands []Demand, err error) {
	charges, usage := make([]ratelimit.Charge, len(l.limits)), make([]ratelimit.Usage, len(l.limits))
	for i := range charges {
		charges[i] = ratelimit.Charge{Key: l.account.key, Limits: l.limits[i : i+1], Keep: l.counter.keep}
	}
	if _, err := t.engine.counters(l.place).Take(ctx, charges, usage); err != nil {
		return nil, err
	}
	unsettled := demand.Idle - l.account.held
	if t.finished {
		unsettled = 0
	}
	for i, limit := range l.limits {
		demand.Limit, demand.Left, demand.Never = limit, max(0, limit.Max-usage[i].Used-unsettled), demand.Room > limit.Max
		demands = append(demands, demand)
	}
	return demands, nil
}

func (t *Ticket) lookAtSet(ctx context.Context, l *layer, demand Demand, reached []ratelimit.Member) (demands []Demand, err error) {
	// A visit that never fits has the store judge the others, and add nothing.
	veto := ratelimit.Visit{Members: make([]ratelimit.Member, 1), Window: time.Second}
	outcomes, err := visitAll(ctx, t.engine.counters(l.place), appendVisits([]ratelimit.Visit{veto}, l.account.key, l.limits, l.counter.keep, reached))
	if err != nil {
		return nil, err
	}
	for i, outcome := range outcomes[1:] {
		demand.Limit, demand.Cost, demand.Room = l.limits[i], outcome.New, outcome.New
		demand.Left = max(0, demand.Limit.Max-outcome.Held)
		// The records that are free now would count again by the time that the others had left.
		if demand.Never = outcome.New > 0 && int64(len(reached)) > demand.Limit.Max; demand.Never {
			demand.Room = int64(len(reached))
		}
		demands = append(demands, demand)
	}
	return demands, nil
}
