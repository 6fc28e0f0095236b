package guard

import "github.com/sluice-vault/sluice/ratelimit"

// layer is one limiting guard as it applies to one call.
type layer struct {
	*member
	key    string
	limits []ratelimit.Limit
	place  place
	// lapsed is set from a failure of its store until that has been reported.
	lapsed bool

	reserved    int64 // the cost at admission
	cost        int64 // the cost as now known
	provisional bool  // whether the response can change it

	// Layers with the same counter and key use the account of the first.
	account *account
	own     account

	usage ratelimit.Usage // zero until a store has judged the layer
}

func newLayer(m *member, a *attributes) (l *layer, err error) {
	l = &layer{member: m, place: placeOf(m.rule.Store)}
	if l.key, err = m.keyFor(a); err != nil {
		return nil, err
	}
	if l.limits, err = m.limitsFor(a); err != nil {
		return nil, err
	}
	if l.reserved, l.provisional, err = m.reservationFor(a); err != nil {
		return nil, err
	}
	l.cost = l.reserved
	return l, nil
}

func (l *layer) judged() bool  { return l.place != nowhere && l.usage.Limit.Window > 0 }
func (l *layer) refuses() bool { return l.judged() && !l.usage.Allowed }

// metered reports whether the cost depends on the number of records.
func (l *layer) metered() bool { return l.provisional && l.countsRecords() }

// due is what the layer has yet to count.
func (l *layer) due() int64 { return max(0, l.cost-l.account.held) }

// discount brings the figures up to date after a refund, without asking the store.
func (l *layer) discount(amount int64) {
	u := &l.usage
	u.Used = max(0, u.Used-amount)
	u.Remaining = max(0, u.Limit.Max-u.Used)
	if u.Used == 0 {
		u.Reset = 0
	}
}

// stack is layers that are counted together or not at all.
type stack []*layer

// with adds a layer, on the account of any other that shares its count.
func (s stack) with(l *layer) stack {
	for _, other := range s {
		if other.counter == l.counter && other.key == l.key {
			l.account = other.account
			return append(s, l)
		}
	}
	l.account = &l.own
	l.own.key, l.own.receipts = l.counter.key(l.key), l.own.room[:0]
	return append(s, l)
}

// costOn returns what an account should hold: the most that any layer asks.
func (s stack) costOn(a *account) (cost int64) {
	for _, l := range s {
		if l.account == a {
			cost = max(cost, l.cost)
		}
	}
	return cost
}

// raiseCosts lifts each cost that depends on the records to what the assumed response makes it.
func (s stack) raiseCosts(a *attributes) error {
	for _, l := range s {
		if !l.metered() {
			continue
		}
		cost, err := l.costOf(a)
		if err != nil {
			return l.cannotJudge(err)
		}
		l.cost = max(l.cost, cost)
	}
	return nil
}
