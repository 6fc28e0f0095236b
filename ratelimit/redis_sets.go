package ratelimit

import (
	"context"
	"errors"
)

// memberBytes is how much of a member's digest stands for it in Redis.
const memberBytes = 12

var _ Sets = (*redisCounters)(nil)

// Visit implements [Sets].
func (r *redisCounters) Visit(ctx context.Context, visits ...Visit) ([]Visited, error) {
	if len(visits) == 0 {
		return nil, nil
	}
	var request doubles
	request.putClock(r.now)
	request.put(memberBytes)
	request.put(mostAwaited)
	names := make([]string, len(visits))
	for i := range visits {
		if err := visits[i].validate(); err != nil {
			return nil, err
		}
		if names[i] = r.name(visits[i].Key); r.oneKey && names[i] != names[0] {
			return nil, errors.New("ratelimit: counters that are spread over a cluster visit one key at a time")
		}
		request = r.appendVisit(request, names[i], &visits[i])
	}
	reply, err := r.link.run(ctx, &scriptCall{script: visitScript, keys: names, request: request, replyBytes: 5 * doubleBytes * len(visits)})
	if err != nil {
		return nil, err
	}
	outcomes := make([]Visited, len(visits))
	for i := range outcomes {
		outcomes[i] = Visited{Allowed: reply.nextBool(), Held: reply.next(), New: reply.next(), Reset: reply.nextInstant(), RetryAfter: reply.nextInstant()}
	}
	return outcomes, nil
}

func (r *redisCounters) appendVisit(request doubles, name string, visit *Visit) doubles {
	members := visit.distinct()
	request.putSpan(visit.Window)
	request.putSpan(visit.span())
	request.put(visit.Max)
	request.putBool(visit.OnlyIfHeld)
	request.put(int64(len(members)))
	// With the set's name in its digest, Redis cannot tell that two sets share a member.
	plain := []byte(name)
	for _, member := range members {
		plain = append(plain[:len(name)], member[:]...)
		request = append(request, r.digest(plain)[:memberBytes]...)
	}
	return request
}
