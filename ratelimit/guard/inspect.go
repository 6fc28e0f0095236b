package guard

import (
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/ratelimit"
)

// Bucket names the count of one party in one guard.
type Bucket struct {
	Guard string
	Key   string // as the guard computes it, such as "tenant:42"
}

// Buckets returns the subject's own buckets: those of the guards, on any
// upstream and whatever their match, that have the user scope or a key that
// reads subject or user. It skips a key that fails on the request. For a key
// that also reads, say, the operation, ask once for each operation.
func (e *Engine) Buckets(set *Set, request Request) []Bucket {
	var buckets []Bucket
	a := &attributes{Request: &request, claimsCache: e.claims}
	for _, upstream := range slices.Sorted(maps.Keys(set.byUpstream)) {
		request.Upstream = upstream
		for _, m := range set.byUpstream[upstream] {
			if !m.keyedBySubject() {
				continue
			}
			if key, err := m.keyFor(a); err == nil {
				buckets = append(buckets, Bucket{m.name, key})
			}
		}
	}
	return buckets
}

// Usage returns where a bucket stands under each limit of its guard, and counts
// nothing. With no request to go by, a limit's expressions are not evaluated:
// computed calls show as 0, and a computed window as its longest.
func (e *Engine) Usage(ctx context.Context, set *Set, bucket Bucket) ([]ratelimit.Usage, error) {
	m, err := set.limiter(bucket.Guard)
	if err != nil {
		return nil, err
	}
	key := m.counter.key(bucket.Key)
	charges, usage := make([]ratelimit.Charge, len(m.limits)), make([]ratelimit.Usage, len(m.limits))
	if m.distinct() {
		outcomes, err := visitAll(ctx, e.shared, appendVisits(nil, key, m.limits, m.counter.keep, nil))
		if err != nil {
			return nil, m.unreachable(err)
		}
		for i, limit := range m.limits {
			usage[i] = usageOfSet(limit, outcomes[i], false)
		}
		return usage, nil
	}
	for i := range charges {
		charges[i] = ratelimit.Charge{Key: key, Limits: m.limits[i : i+1], Keep: m.counter.keep}
	}
	if _, err := e.counters(placeOf(m.rule.Store)).Take(ctx, charges, usage); err != nil {
		return nil, m.unreachable(err)
	}
	return usage, nil
}

// Reset empties buckets, for every guard that shares their counters.
func (e *Engine) Reset(ctx context.Context, set *Set, buckets ...Bucket) error {
	for _, bucket := range buckets {
		m, err := set.limiter(bucket.Guard)
		if err != nil {
			return err
		}
		keys := []ratelimit.Key{m.counter.key(bucket.Key)}
		if e.volatile != nil {
			e.journal.reset(keys[0])
		}
		// A shared guard may have counted in the instance while its store was down.
		err = e.instance.Reset(ctx, keys)
		if m.rule.Store == Shared {
			err = errors.Join(err, e.shared.Reset(ctx, keys))
		}
		if err != nil {
			return m.unreachable(err)
		}
	}
	return nil
}

func (s *Set) limiter(name string) (*member, error) {
	if m := s.byName[name]; m != nil && m.counter != nil {
		return m, nil
	}
	return nil, fault.NotFound.New("no enabled guard named %.64q has limits", name)
}
