package guard

import (
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/sluice-vault/sluice/ratelimit"
)

const (
	// maxPending bounds the counts, and the attempts, that wait between two drains.
	maxPending = 100_000
	// maxPendingMembers bounds the members of sets that do.
	maxPendingMembers = 2_000_000
)

// Journal is what there is to store since the last [Engine.Drain].
type Journal struct {
	// Resets are keys whose stored events must be deleted, before Events are added.
	Resets []ratelimit.Key

	// Events are for [Engine.Restore], oldest first.
	Events []Event

	// Attempts are the rows of the guards that keep a log, oldest first.
	Attempts []Attempt

	// Dropped is how many entries were lost because the journal was full.
	Dropped int
}

// Event is a change to what one key counted in one second. Events with the same
// Key and Time add up, and may be stored as their sum.
type Event struct {
	Key  ratelimit.Key // printable, and holds a digest in place of the party
	Time time.Time     // the end of that second, so that no quota is freed early
	Cost int64         // below zero if it refunds an event that was drained before
	Keep time.Duration // how long after Time it matters

	// Members is those that a set was visited with, end to end. Such an event has no Cost.
	Members string
}

// Attempt is one call, as a guard with a log saw it.
type Attempt struct {
	Guard   string
	Key     string // valid UTF-8, cut after 256 bytes
	Time    time.Time
	Allowed bool // by all the guards; for a shadow, if it had been enforced
	Keep    time.Duration
}

// Drain empties the journal. Call it about once a second, and at shutdown.
func (e *Engine) Drain() Journal {
	j := &e.journal
	j.mu.Lock()
	drained, counts := j.pending, j.counts
	j.pending, j.counts, j.members = Journal{}, nil, 0
	j.mu.Unlock()

	for slot, sum := range counts {
		if sum.cost != 0 || sum.members != nil {
			drained.Events = append(drained.Events, Event{slot.key, time.Unix(slot.second, 0), sum.cost, sum.keep, string(sum.members)})
		}
	}
	slices.SortFunc(drained.Events, func(a, b Event) int { return a.Time.Compare(b.Time) })
	return drained
}

// journal collects in memory, so that no call waits for a disk.
type journal struct {
	mu      sync.Mutex
	counts  map[slot]sum
	members int     // in counts
	pending Journal // but for its events, which counts holds folded
}

type slot struct {
	key    ratelimit.Key
	second int64
}

type sum struct {
	cost    int64
	keep    time.Duration
	members []byte
}

func (s sum) plus(cost int64, keep time.Duration) sum {
	return sum{s.cost + cost, max(s.keep, keep), s.members}
}

// secondAfter returns the first Unix second that is not before t.
func secondAfter(t time.Time) int64 { return t.Add(time.Second - 1).Unix() }

// count files a payment or a refund, and reports whether there was room.
func (j *journal) count(key ratelimit.Key, second, cost int64, keep time.Duration) bool {
	j.mu.Lock()
	defer j.mu.Unlock()
	at := slot{key, second}
	sofar, known := j.counts[at]
	if !known && len(j.counts) >= maxPending {
		j.pending.Dropped++
		return false
	}
	if j.counts == nil {
		j.counts = make(map[slot]sum)
	}
	j.counts[at] = sofar.plus(cost, keep)
	return true
}

// visit files members of a set.
func (j *journal) visit(key ratelimit.Key, second int64, members []ratelimit.Member, keep time.Duration) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.members >= maxPendingMembers {
		j.pending.Dropped += len(members)
		return
	}
	if j.members += len(members); j.counts == nil {
		j.counts = make(map[slot]sum)
	}
	sofar := j.counts[slot{key, second}].plus(0, keep)
	for _, member := range members {
		sofar.members = append(sofar.members, member[:]...)
	}
	j.counts[slot{key, second}] = sofar
}

// attempt files a row, if the layer's guard keeps a log.
func (j *journal) attempt(l *layer, r *Request, allowed bool) {
	if l.rule.LogTTLSeconds == 0 {
		return
	}
	row := Attempt{
		Guard:   l.name,
		Key:     strings.Clone(l.loggedKey(l.key, r)),
		Allowed: allowed,
		Keep:    time.Duration(l.rule.LogTTLSeconds) * time.Second,
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	if len(j.pending.Attempts) >= maxPending {
		j.pending.Dropped++
		return
	}
	row.Time = time.Now()
	j.pending.Attempts = append(j.pending.Attempts, row)
}

func (j *journal) reset(key ratelimit.Key) {
	j.mu.Lock()
	defer j.mu.Unlock()
	maps.DeleteFunc(j.counts, func(s slot, _ sum) bool { return s.key == key })
	j.pending.Resets = append(j.pending.Resets, key)
}
