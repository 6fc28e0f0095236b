package ratelimit

import (
	"context"
	"fmt"
)

// memberBytes is how much of a member's digest stands for it in Redis.
const memberBytes = 12

var _ Sets = (*redisCounters)(nil)

// Visit implements [Sets].
func (r *redisCounters) Visit(ctx context.Context, visit Visit) (Visited, error) {
	if err := visit.validate(); err != nil {
		return Visited{}, err
	}
	name := r.name(visit.Key)
	var request doubles
	request.putClock(r.now)
	request.putSpan(visit.Window)
	request.put(visit.Max)
	request.putBool(visit.OnlyIfHeld)
	request.put(memberBytes)
	// With the set's name in its digest, Redis cannot tell that two sets share a member.
	plain := []byte(name)
	for _, member := range visit.distinct() {
		plain = append(plain[:len(name)], member[:]...)
		request = append(request, r.digest(plain)[:memberBytes]...)
	}
	reply, err := r.link.run(ctx, visitScript, []string{name}, request)
	if err != nil {
		return Visited{}, err
	}
	if want := 3 * doubleBytes; len(reply) != want {
		return Visited{}, redisError(fmt.Errorf("a reply has %d bytes instead of %d", len(reply), want))
	}
	return Visited{Allowed: reply.nextBool(), Held: reply.next(), New: reply.next()}, nil
}
