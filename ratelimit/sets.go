package ratelimit

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"time"
)

// Sets is a store that counts distinct members, such as the records that were
// shown, where [Counters] counts calls. The Counters of [Memory] and of [Redis]
// are also Sets, and their Reset forgets a set. A key names a history or a set,
// and never both.
type Sets interface {
	// Visit adds the members if they all fit, and otherwise changes nothing, in
	// one atomic step.
	Visit(ctx context.Context, visit Visit) (Visited, error)
}

// Member is one element of a set.
type Member [16]byte

// Visit asks to put members in a key's set. A member that is there already
// always fits, even in a set that is over its maximum, and is renewed.
type Visit struct {
	Key Key
	// Members may repeat. With none, the visit only looks.
	Members []Member
	// Max is the most members that the set may grow to.
	Max int64
	// Window is how long a member stays after its last visit. Give a key the same one each time.
	Window time.Duration
	// OnlyIfHeld refuses to begin a set, for a caller to whom an empty set is one that was lost.
	OnlyIfHeld bool
}

// Visited is the outcome of a [Visit].
type Visited struct {
	Allowed bool
	// Held is how many members the set had, and New how many of the visit's it lacked.
	Held, New int64
}

func (v *Visit) validate() error {
	if v.Max < 0 || v.Window <= 0 {
		return fmt.Errorf("ratelimit: a set needs a maximum of 0 or more and a positive window, not %d and %v", v.Max, v.Window)
	}
	return nil
}

// distinct returns the members without repeats.
func (v *Visit) distinct() []Member {
	members := slices.Clone(v.Members)
	slices.SortFunc(members, func(a, b Member) int { return bytes.Compare(a[:], b[:]) })
	return slices.Compact(members)
}
