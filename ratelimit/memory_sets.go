package ratelimit

import (
	"context"
	"math"
)

// membersPerKey bounds the members of all sets, by the store's bound on keys.
const membersPerKey = 2

// set is the members of one key, each with the time at which it leaves.
type set struct {
	leaves map[Member]instant
	// soonest is at or before the first of those times.
	soonest instant
}

var _ Sets = (*Memory)(nil)

// Visit implements [Sets]. The error is [ErrFull] if the store has no room for the new members.
func (m *Memory) Visit(_ context.Context, visit Visit) (Visited, error) {
	if err := visit.validate(); err != nil {
		return Visited{}, err
	}
	members, s := visit.distinct(), &m.shards[m.shardOf(visit.Key)]
	s.mu.Lock()
	defer s.mu.Unlock()
	now, held := m.now(), s.sets[visit.Key]
	m.members.Add(-held.age(now))
	defer func() { s.keepSet(visit.Key, held) }()
	outcome := Visited{Held: int64(len(held.leaves))}
	for _, member := range members {
		if _, found := held.leaves[member]; !found {
			outcome.New++
		}
	}
	outcome.Allowed = (outcome.New == 0 || outcome.Held+outcome.New <= visit.Max) && (outcome.Held > 0 || !visit.OnlyIfHeld)
	if !outcome.Allowed || len(members) == 0 {
		return outcome, nil
	}
	if !reserve(&m.members, outcome.New, membersPerKey*m.maxKeys) {
		return Visited{}, ErrFull
	}
	held.add(members, now+min(visit.Window, longestSpan))
	return outcome, nil
}

func (s *set) add(members []Member, leaves instant) {
	if len(s.leaves) == 0 {
		*s = set{make(map[Member]instant, len(members)), leaves}
	}
	s.soonest = min(s.soonest, leaves)
	for _, member := range members {
		s.leaves[member] = leaves
	}
}

// age drops the members whose time is up, and returns how many.
func (s *set) age(now instant) (dropped int64) {
	if now < s.soonest {
		return 0
	}
	s.soonest = math.MaxInt64
	for member, leaves := range s.leaves {
		if leaves <= now {
			delete(s.leaves, member)
			dropped++
		} else {
			s.soonest = min(s.soonest, leaves)
		}
	}
	return dropped
}

// keepSet stores a key's set, or frees its place if it is empty.
func (s *shard) keepSet(key Key, held set) {
	switch {
	case len(held.leaves) == 0:
		delete(s.sets, key)
	case s.sets == nil:
		s.sets = map[Key]set{key: held}
	default:
		s.sets[key] = held
	}
}

// sweepSets returns how many members it dropped.
func (s *shard) sweepSets(now instant) (dropped int64) {
	for key, held := range s.sets {
		dropped += held.age(now)
		s.keepSet(key, held)
	}
	if len(s.sets) == 0 {
		s.sets = nil // A map never shrinks.
	}
	return dropped
}
