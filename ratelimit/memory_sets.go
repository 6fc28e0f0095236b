package ratelimit

import (
	"context"
	"hash/maphash"
	"slices"
	"time"
)

// membersPerKey bounds the members of all sets, by the store's bound on keys.
const membersPerKey = 2

var _ Sets = (*Memory)(nil)

// arrival is one visit's members, without repeats, and the set that they go to.
type arrival struct {
	members []Member
	hashes  []uint64
	set     *set
}

func (m *Memory) arrivalOf(members []Member) arrival {
	a := arrival{members: members, hashes: make([]uint64, len(members))}
	for i, member := range members {
		a.hashes[i] = maphash.Comparable(m.seed, member)
	}
	return a
}

// lacking is how many places the members need.
func (a *arrival) lacking() (places int64) {
	for _, hash := range a.hashes {
		if _, found := a.set.places[hash]; !found {
			places++
		}
	}
	return places
}

// Visit implements [Sets]. The error is [ErrFull] if the store has no room for the new members.
func (m *Memory) Visit(_ context.Context, visits ...Visit) ([]Visited, error) {
	var locked shardSet
	arrivals := make([]arrival, len(visits))
	for i := range visits {
		if err := visits[i].validate(); err != nil {
			return nil, err
		}
		arrivals[i] = m.arrivalOf(visits[i].distinct())
		locked |= 1 << m.shardOf(visits[i].Key)
	}
	locked.lock(&m.shards)
	defer locked.unlock(&m.shards)
	defer m.dropEmptySets(visits)

	now, outcomes, allowed, lacking := m.now(), make([]Visited, len(visits)), true, int64(0)
	for i := range visits {
		a := &arrivals[i]
		a.set = m.agedSet(visits[i].Key, visits[i].span(), now)
		outcomes[i] = a.set.judge(&visits[i], a.hashes, now)
		if allowed = allowed && outcomes[i].Allowed; !slices.ContainsFunc(arrivals[:i], func(other arrival) bool { return other.set == a.set }) {
			lacking += a.lacking()
		}
	}
	if !allowed {
		return outcomes, nil
	}
	if lacking > 0 && !reserve(&m.members, lacking, membersPerKey*m.maxKeys) {
		return nil, ErrFull
	}
	for i, a := range arrivals {
		lacking -= a.lacking()
		for j, hash := range a.hashes {
			if lately := visits[i].Lately; lately > 0 && !a.set.has(hash, now, lately) {
				outcomes[i].Dormant = append(outcomes[i].Dormant, a.members[j])
			}
			a.set.touch(hash, now)
		}
	}
	m.members.Add(-lacking) // Visits of one key may have brought different members.
	return outcomes, nil
}

// RestoreMembers is [Memory.Restore] for a visit to a set.
func (m *Memory) RestoreMembers(key Key, at time.Time, members []Member, keep time.Duration) error {
	visit := Visit{Key: key, Members: members, Keep: keep}
	s, a := &m.shards[m.shardOf(key)], m.arrivalOf(visit.distinct())
	s.mu.Lock()
	defer s.mu.Unlock()
	now, age := m.now(), max(0, time.Since(at))
	if age >= min(keep, longestPast) {
		return nil
	}
	defer m.dropEmptySets([]Visit{visit})
	if a.set = m.agedSet(key, visit.span(), now); !reserve(&m.members, a.lacking(), membersPerKey*m.maxKeys) {
		return ErrFull
	}
	a.set.cursors = nil
	visited := max(now-age, a.set.nodes[a.set.nodes[ends].prev].visited)
	for _, hash := range a.hashes {
		a.set.touch(hash, visited)
	}
	return nil
}

// agedSet returns a key's set, which it makes if need be, under the lock of the key's shard.
func (m *Memory) agedSet(key Key, keep time.Duration, now instant) *set {
	s := &m.shards[m.shardOf(key)]
	held := s.sets[key]
	if held == nil {
		if held = newSet(0); s.sets == nil {
			s.sets = map[Key]*set{}
		}
		s.sets[key] = held
	}
	dropped := held.age(now) // What a sweep would have forgotten stays forgotten.
	held.keep = keep
	m.members.Add(-dropped - held.age(now))
	return held
}

func (m *Memory) dropEmptySets(visits []Visit) {
	for i := range visits {
		key := visits[i].Key
		if s := &m.shards[m.shardOf(key)]; s.sets[key] != nil && len(s.sets[key].places) == 0 {
			delete(s.sets, key)
		}
	}
}

// sweepSets returns how many members it dropped.
func (s *shard) sweepSets(now instant) (dropped int64) {
	for key, held := range s.sets {
		if dropped += held.age(now); len(held.places) == 0 {
			delete(s.sets, key)
		} else {
			s.sets[key] = held.repacked()
		}
	}
	if len(s.sets) == 0 {
		s.sets = nil // A map never shrinks.
	}
	return dropped
}
