package ratelimit

import (
	"slices"
	"time"
)

const (
	// maxCursors bounds the windows that one set follows, as edits bring new ones.
	maxCursors = 32
	// ends is the node that closes a set's ring: its next is the oldest member, and its prev the newest.
	ends = 0
)

// set is the members of one key, in the order of their last visits. A member is
// known by a 64-bit hash under the store's random seed.
type set struct {
	nodes  []node
	places map[uint64]int32
	free   int32 // the first of a chain of unused nodes
	keep   time.Duration
	// cursors spare a visit from counting its window.
	cursors []cursor
}

type node struct {
	member     uint64
	visited    instant
	prev, next int32
}

// cursor is the oldest member in one window, and how many that holds.
type cursor struct {
	window time.Duration
	oldest int32
	held   int64
}

func newSet(room int) *set {
	return &set{nodes: make([]node, 1, room+1), places: make(map[uint64]int32, room)}
}

// age moves the windows on, drops the members that need no longer be kept, and returns how many.
func (s *set) age(now instant) (dropped int64) {
	s.cursors = slices.DeleteFunc(s.cursors, func(c cursor) bool { return c.window > s.keep })
	for i := range s.cursors {
		for c := &s.cursors[i]; c.oldest != ends && now-s.nodes[c.oldest].visited >= c.window; c.held-- {
			c.oldest = s.nodes[c.oldest].next
		}
	}
	for at := s.nodes[ends].next; at != ends && now-s.nodes[at].visited >= s.keep; at = s.nodes[ends].next {
		s.unlink(at)
		delete(s.places, s.nodes[at].member)
		s.nodes[at].next, s.free = s.free, at
		dropped++
	}
	return dropped
}

// window needs a set that has just been aged.
func (s *set) window(now instant, length time.Duration) cursor {
	if i := slices.IndexFunc(s.cursors, func(c cursor) bool { return c.window == length }); i >= 0 {
		return s.cursors[i]
	}
	c := cursor{window: length}
	for at := s.nodes[ends].prev; at != ends && now-s.nodes[at].visited < length; at = s.nodes[at].prev {
		c.oldest, c.held = at, c.held+1
	}
	s.cursors = append(s.cursors[max(0, len(s.cursors)+1-maxCursors):], c)
	return c
}

// has reports whether a member was visited less than a span ago.
func (s *set) has(member uint64, now instant, span time.Duration) bool {
	at, found := s.places[member]
	return found && now-s.nodes[at].visited < span
}

// touch makes a member the newest, in a set that has just been aged.
func (s *set) touch(member uint64, now instant) {
	at, known := s.places[member]
	for i := range s.cursors {
		if c := &s.cursors[i]; !known || now-s.nodes[at].visited >= c.window {
			c.held++
		} else if c.oldest == at {
			c.oldest = s.nodes[at].next
		}
	}
	if known {
		s.unlink(at)
	} else {
		at = s.unusedNode()
		s.places[member] = at
	}
	newest := s.nodes[ends].prev
	s.nodes[at] = node{member, now, newest, ends}
	s.nodes[newest].next, s.nodes[ends].prev = at, at
	for i := range s.cursors {
		if s.cursors[i].oldest == ends {
			s.cursors[i].oldest = at
		}
	}
}

func (s *set) unlink(at int32) {
	n := s.nodes[at]
	s.nodes[n.prev].next, s.nodes[n.next].prev = n.next, n.prev
}

func (s *set) unusedNode() (at int32) {
	if at = s.free; at != ends {
		s.free = s.nodes[at].next
		return at
	}
	if size := len(s.nodes); size == cap(s.nodes) { // Append would double a small set.
		s.nodes = append(make([]node, 0, size+size/4+1), s.nodes...)
	}
	s.nodes = append(s.nodes, node{})
	return int32(len(s.nodes) - 1)
}

// repacked gives back the memory of a set that has shrunk by a third.
func (s *set) repacked() *set {
	if 3*len(s.places) >= 2*(len(s.nodes)-1) {
		return s
	}
	packed := newSet(len(s.places))
	for at := s.nodes[ends].next; at != ends; at = s.nodes[at].next {
		packed.touch(s.nodes[at].member, s.nodes[at].visited)
	}
	packed.keep = s.keep
	return packed
}

// judge tells whether distinct members fit a window.
func (s *set) judge(visit *Visit, members []uint64, now instant) Visited {
	window := s.window(now, min(visit.Window, longestSpan))
	outcome := Visited{Held: window.held}
	for _, member := range members {
		if !s.has(member, now, window.window) {
			outcome.New++
		}
	}
	if window.held > 0 {
		outcome.Reset = s.nodes[window.oldest].visited + window.window - now
	}
	excess := outcome.Held + outcome.New - visit.Max
	fits := outcome.New == 0 || excess <= 0
	if outcome.Allowed = fits && (outcome.Held > 0 || !visit.OnlyIfHeld); fits {
		return outcome
	}
	if outcome.RetryAfter = window.window; int64(len(members)) > visit.Max || excess > mostAwaited {
		return outcome
	}
	// When one of the visit's own members leaves, that makes no room for the visit.
	own := slices.Sorted(slices.Values(members))
	for at := window.oldest; excess > 0; at = s.nodes[at].next {
		if _, isOwn := slices.BinarySearch(own, s.nodes[at].member); !isOwn {
			excess, outcome.RetryAfter = excess-1, s.nodes[at].visited+window.window-now
		}
	}
	return outcome
}
