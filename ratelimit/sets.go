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
	// Visit adds the members of every visit if each visit is allowed, and otherwise
	// changes nothing, in one atomic step. It returns an outcome for each. To judge
	// a set by several windows, visit its key once for each, with the same members and Keep.
	Visit(ctx context.Context, visits ...Visit) ([]Visited, error)
}

// Member is one element of a set.
type Member [16]byte

// Visit asks to put members in a key's set. A member that is in the window
// always fits, even in a set that is over its maximum, and is renewed.
type Visit struct {
	Key Key
	// Members may repeat. With none, the visit only looks.
	Members []Member
	// Max is the most members that the window may grow to.
	Max int64
	// Window is how long a member counts after its last visit.
	Window time.Duration
	// Keep remembers a member for at least this long, for the sake of a longer window.
	Keep time.Duration
	// Lately, if positive, asks [Memory] for Visited.Dormant.
	Lately time.Duration
	// OnlyIfHeld refuses to begin a set, for a caller to whom an empty set is one that was lost.
	OnlyIfHeld bool
}

// Visited is the outcome of a [Visit].
type Visited struct {
	// Allowed tells whether this visit fitted, whatever the others did.
	Allowed bool
	// Held is how many members the window had, and New how many of the visit's it lacked.
	Held, New int64
	// Reset is the wait until the oldest of those held leaves, or 0 if there is none.
	Reset time.Duration
	// RetryAfter is the wait until a visit that passed Max would fit. One that never will is told a Window.
	RetryAfter time.Duration
	// Dormant is the members that were added, and had not been visited for Visit.Lately.
	Dormant []Member
}

// mostAwaited bounds the members that are looked at to tell a wait. Past it the wait is a Window.
const mostAwaited = 10_000

func (v *Visit) span() time.Duration { return min(max(v.Window, v.Keep), longestSpan) }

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
