package audit

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/sluice-vault/sluice/internal/fault"
)

// FlushInterval is how often Flush must run, for entries to be durable within a second.
const FlushInterval = 400 * time.Millisecond

const (
	maxQueuedBytes = 8 << 20
	// maxLag is how long an entry can be waiting before the log takes no more.
	maxLag = time.Second
	// patience is how long a request waits for a log that is full, behind or failing.
	patience = 5 * time.Second
	// Past these, one batch's refusals are counted without who made them. Anyone
	// can vary an address, so callers with no subject get little room.
	maxRefusers          = 1000
	maxAnonymousRefusers = 16
)

// Store is where entries go.
type Store interface {
	// AppendAudit adds entries to the chain, after those that writes have committed.
	AppendAudit(ctx context.Context, entries []*Entry) error
	// CommitAudit stores the entries of the context's trail at once.
	CommitAudit(ctx context.Context) error
}

// Log batches entries on their way to a store. It is safe for concurrent use.
type Log struct {
	// BeforeReply, if set before the first request, has each entry that names a
	// subject on disk when Record returns. Anyone can cause the others.
	BeforeReply bool

	store    Store
	flushing sync.Mutex

	mu    sync.Mutex
	queue []*Entry
	bytes int // of the queue, and of the batch being stored
	// queued and storing are when the first entry of the queue, and of the batch
	// being stored, came. Each is zero if there is none.
	queued, storing time.Time
	refusals        map[refusal]*Entry
	anonymous       int
	// failure is why the last flush failed.
	failure error
	// flushed closes when a flush ends.
	flushed chan struct{}
}

// refusal is what entries must share to be folded into one.
type refusal struct {
	actor    Actor
	action   Action
	resource Resource
	outcome  Outcome
	guard    string
	shadow   string
}

// NewLog returns a log. Its owner must call Flush every FlushInterval, and once at the end.
func NewLog(store Store) *Log {
	return &Log{store: store, refusals: map[refusal]*Entry{}, flushed: make(chan struct{})}
}

// Record takes the entries of a closed trail that no write has stored. If it
// fails, the request must give its caller nothing.
func (l *Log) Record(ctx context.Context, trail *Trail) error {
	if !slices.ContainsFunc(trail.Entries, func(e *Entry) bool { return !e.stored }) {
		return nil
	}
	// A caller that hangs up must not take its entry with it.
	if slices.ContainsFunc(trail.Entries, func(e *Entry) bool { return e.Durable && len(e.Records) > 0 || l.BeforeReply && e.Subject != "" }) {
		return l.store.CommitAudit(With(context.WithoutCancel(ctx), trail))
	}
	var expired <-chan time.Time
	for {
		flushed, failure := l.enqueue(trail.Entries)
		if flushed == nil {
			return nil
		}
		if expired == nil {
			expired = time.After(patience)
		}
		select {
		case <-flushed:
		case <-expired:
			if failure == nil {
				return fault.Unavailable.New("the audit log is behind")
			}
			return fault.Unavailable.Hide(failure, "the audit log cannot be written")
		}
	}
}

// enqueue returns nil, or else a channel that closes when it is worth trying again.
func (l *Log) enqueue(entries []*Entry) (flushed <-chan struct{}, failure error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.failure != nil || l.bytes > maxQueuedBytes || l.lag() > maxLag {
		return l.flushed, l.failure
	}
	if l.queued.IsZero() {
		l.queued = time.Now()
	}
	for _, entry := range entries {
		if entry.stored {
			continue
		}
		queued := *entry // The request goes on reading its own.
		if entry.stored = true; !l.fold(&queued) {
			l.queue = append(l.queue, &queued)
			l.bytes += queued.Size()
		}
	}
	return nil, nil
}

// lag is how long the oldest entry that is not on disk has waited.
func (l *Log) lag() time.Duration {
	if oldest := cmp.Or(l.storing, l.queued); !oldest.IsZero() {
		return time.Since(oldest)
	}
	return 0
}

// Due reports whether an entry has waited for FlushInterval already, as after a slow flush.
func (l *Log) Due() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.lag() >= FlushInterval
}

// fold counts a refusal into a like one of the batch, if there is one. Refusals
// cost their caller nothing, so a flood of them must not fill the disk.
func (l *Log) fold(entry *Entry) bool {
	// An allowed Request is there only for a guard in shadow mode, whose refusals can flood too.
	// So can pages that hold nothing.
	if entry.Outcome == Allowed && entry.Action != Request && entry.Action != Page || len(entry.Records)+len(entry.Notes) > 0 {
		return false
	}
	key := refusal{entry.Actor, entry.Action, entry.Resource, entry.Outcome, entry.Guard, strings.Join(entry.Shadow, "\n")}
	key.actor.RequestID = ""
	if l.refusals[key] == nil && (len(l.refusals) >= maxRefusers || entry.Subject == "" && l.anonymous >= maxAnonymousRefusers) {
		key.actor, entry.Actor = Actor{}, Actor{}
	}
	if like := l.refusals[key]; like != nil {
		if like.Count += entry.Count; entry.Resource == Tokens {
			like.Results += entry.Results
		}
		return true
	}
	if l.refusals[key] = entry; entry.Subject == "" {
		l.anonymous++
	}
	return false
}

// Flush stores what is queued. After a failure it is all still queued.
func (l *Log) Flush(ctx context.Context) error {
	l.flushing.Lock()
	defer l.flushing.Unlock()
	l.mu.Lock()
	batch, bytes := l.queue, l.bytes
	l.queue, l.anonymous, l.storing, l.queued = nil, 0, l.queued, time.Time{}
	clear(l.refusals)
	l.mu.Unlock()

	err := l.store.AppendAudit(context.WithoutCancel(ctx), batch)

	l.mu.Lock()
	defer l.mu.Unlock()
	if l.failure = err; err != nil {
		l.queue, l.queued = append(batch, l.queue...), cmp.Or(l.storing, l.queued)
	} else {
		l.bytes -= bytes
	}
	l.storing = time.Time{}
	close(l.flushed)
	l.flushed = make(chan struct{})
	return err
}

// Err returns why the last flush failed, or nil.
func (l *Log) Err() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.failure
}
