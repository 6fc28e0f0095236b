package guard

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/sluice-vault/sluice/ratelimit"
)

// shortWindow is the longest window that a restart may empty.
const shortWindow = time.Minute

// Set is the guards in force at one time. It is immutable.
type Set struct {
	byUpstream map[string][]*member // each in running order
	byName     map[string]*member
}

// member is a guard with what only the whole set can tell about it.
type member struct {
	*Guard
	counter *counter // nil for a breaker
}

// counter is a name space of keys, and the most that any guard on it asks for.
type counter struct {
	name    string
	keep    time.Duration
	durable bool
}

// NewSet arranges guards, given by the upstream that they belong to; "" is
// Sluice's own API. Their names must be unique over all upstreams. Lower
// orders run first, then lower names. Disabled guards are left out.
func NewSet(guards map[string][]*Guard) *Set {
	s := &Set{byUpstream: make(map[string][]*member), byName: make(map[string]*member)}
	counters := make(map[string]*counter)
	for upstream, list := range guards {
		for _, g := range list {
			if !g.enabled {
				continue
			}
			m := &member{Guard: g}
			if g.rule.Breaker == nil {
				name := g.counterName()
				m.counter = cmp.Or(counters[name], &counter{name: name})
				m.counter.serve(g)
				counters[name] = m.counter
			}
			s.byUpstream[upstream] = append(s.byUpstream[upstream], m)
			s.byName[g.name] = m
		}
		slices.SortFunc(s.byUpstream[upstream], runningOrder)
	}
	return s
}

func runningOrder(a, b *member) int {
	return cmp.Or(cmp.Compare(a.rule.Order, b.rule.Order), cmp.Compare(a.name, b.name))
}

func (c *counter) serve(g *Guard) {
	for _, limit := range g.limits {
		c.keep = max(c.keep, limit.Window)
	}
	c.durable = c.durable || g.rule.LogTTLSeconds > 0 || g.rule.Store == Shared && c.keep > shortWindow
}

func (c *counter) key(party string) ratelimit.Key {
	return ratelimit.Key{Counter: c.name, Who: digest(party)}
}

// counterName keeps apart the guards that must never share a count, and all of
// them from the other users of a store.
func (g *Guard) counterName() string {
	mode := "guard"
	if g.rule.Shadow {
		mode = "shadow"
	}
	if g.distinct() {
		mode += " set"
	}
	return string(g.rule.Store) + ":" + mode + ":" + cmp.Or(g.rule.Counter, g.name)
}

// storeOf reads the store back from a counter's name.
func storeOf(counterName string) Store {
	store, _, _ := strings.Cut(counterName, ":")
	return Store(store)
}
