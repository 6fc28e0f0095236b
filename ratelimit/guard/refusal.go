package guard

import (
	"slices"
	"time"

	"github.com/sluice-vault/sluice/internal/fault"
)

// Refusal is the error of a call that a guard turned away.
type Refusal struct {
	// Guard is the first, in running order, that refused.
	Guard string

	// RetryAfterSeconds is at least 1, and long enough for every limit.
	RetryAfterSeconds int64

	// BreakerOpen tells a breaker's refusal (a 503) from a limit's (a 429).
	// The fields below it describe a limit.
	BreakerOpen bool

	Scope       Scope  // empty if the key is an expression
	Key         string // may hold whatever the expression read, such as a header
	Used, Limit int64
	// Budget is set if any guard that refused counts records.
	Budget bool

	retryHeader string // in place of Retry-After
}

func (r *Refusal) Error() string { return r.Unwrap().Error() }

// Unwrap returns the fault that the refusal amounts to.
func (r *Refusal) Unwrap() error {
	if r.BreakerOpen {
		return fault.Unavailable.New("guard %q: the circuit breaker is open", r.Guard)
	}
	return fault.RateLimited.New("guard %q: too many requests", r.Guard)
}

// refusal describes a stack that did not fit.
func (s stack) refusal() *Refusal {
	return s.refusalBy(s[slices.IndexFunc(s, (*layer).refuses)])
}

func (s stack) refusalBy(l *layer) *Refusal {
	wait := time.Second
	for _, other := range s {
		wait = max(wait, other.usage.RetryAfter)
	}
	used := l.usage.Used
	if !l.rule.CountRefused {
		used = max(0, used-l.account.held) // which is about to be given back
	}
	return &Refusal{
		Guard:             l.name,
		RetryAfterSeconds: seconds(wait),
		Scope:             l.rule.Scope,
		Key:               readable(l.key),
		Used:              used,
		Limit:             l.usage.Limit.Max,
		Budget:            slices.ContainsFunc(s, func(l *layer) bool { return l.refuses() && l.countsRecords() }),
		retryHeader:       l.rule.Headers.RetryAfter,
	}
}

// seconds rounds up, so that whoever waits so long has waited enough.
func seconds(d time.Duration) int64 { return int64((d + time.Second - 1) / time.Second) }
