package guard

import (
	"cmp"
	"sync"

	"github.com/sluice-vault/sluice/ratelimit"
	"github.com/sluice-vault/sluice/ratelimit/breaker"
)

// Engine holds the state that guards build up. It is safe for concurrent use.
type Engine struct {
	// Uncounted, if set before the first call, is told of each call that a guard passes without its shared store.
	Uncounted func(guard string, onFailure OnFailure)

	shared   ratelimit.Counters
	instance *ratelimit.Memory
	breakers *breaker.Registry
	claims   *claimsCache
	journal  journal
	scratch  sync.Pool

	// volatile is the shared store if a restart empties it, and otherwise nil.
	volatile *ratelimit.Memory
}

// NewEngine returns an engine that counts [Shared] guards in shared, and
// [Instance] guards, and those that fail over, in instance. The two may be the
// same. Counts are journaled only if shared is a [ratelimit.Memory].
func NewEngine(shared ratelimit.Counters, instance *ratelimit.Memory) *Engine {
	volatile, _ := shared.(*ratelimit.Memory)
	return &Engine{
		shared:   shared,
		instance: instance,
		volatile: volatile,
		breakers: breaker.NewRegistry(0),
		claims:   newClaimsCache(),
		scratch:  sync.Pool{New: func() any { return new(scratch) }},
	}
}

// Breakers returns the state of each breaker in the set, by its guard's name.
func (e *Engine) Breakers(set *Set) map[string]breaker.State {
	known, states := e.breakers.States(), make(map[string]breaker.State)
	for name, m := range set.byName {
		if m.rule.Breaker != nil {
			states[name] = cmp.Or(known[name], breaker.Closed)
		}
	}
	return states
}

// place is where a layer is being counted.
type place uint8

// The places, in the order of asking.
const (
	inInstance place = iota
	inShared
	inFallback // the instance's memory, standing in for the shared store
	nowhere    // the guard has failed open, or is a shadow that failed
)

func placeOf(store Store) place {
	if store == Instance {
		return inInstance
	}
	return inShared
}

func (e *Engine) counters(p place) ratelimit.Counters {
	if p == inShared {
		return e.shared
	}
	return e.instance
}
