package web

import (
	"context"
	"math"
	"net/netip"
	"time"

	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/fair"
)

const (
	defaultMaxInFlight = 1024
	// shares is how many callers it takes to fill a pool.
	shares = 4
	// Bodies past smallBodyBytes share a pool, since handling one takes several times its size.
	smallBodyBytes = 64 << 10
	// overloadPatience is how long a request waits for room before it is shed.
	overloadPatience = 2 * time.Second
	// resultPatience is longer, since a large result takes seconds to make and to send.
	resultPatience = 15 * time.Second
)

// resultSizes are the sizes past which a call's records need a place, and how many such places a caller has.
var resultSizes = [...]struct {
	bytes int
	share int64
}{{1 << 20, 16}, {8 << 20, 2}}

// capacity is the room for one kind of caller's requests, so that overload ends in
// quick refusals and not in a queue that outgrows the node's memory.
type capacity struct {
	// uploads has a place for each body that is being read. It bounds only each
	// bearer, so that slow senders cannot shut others out.
	uploads *fair.Pool
	// bodies has the bytes of large bodies, and turns a place for each request that is being handled.
	bodies, turns *fair.Pool
	results       [len(resultSizes)]*fair.Pool
}

func newCapacity(maxInFlight int64) *capacity {
	c := &capacity{
		uploads: fair.NewPool(math.MaxInt64, maxInFlight, overloadPatience),
		bodies:  fair.NewPool(shares*maxBodyBytes, maxBodyBytes, overloadPatience),
		turns:   fair.NewPool(maxInFlight, max(maxInFlight/shares, 1), overloadPatience),
	}
	for i, size := range resultSizes {
		c.results[i] = fair.NewPool(shares*size.share, size.share, resultPatience)
	}
	return c
}

// capacities keep admins apart from those whom they may have to stop, and from
// strangers, since an admin must sign in first.
type capacities struct{ strangers, callers, admins *capacity }

func newCapacities(maxInFlight int64) capacities {
	return capacities{newCapacity(maxInFlight), newCapacity(maxInFlight), newCapacity(maxInFlight)}
}

func (c *capacities) of(r *request) *capacity {
	switch {
	case r.bearer == nil:
		return c.strangers
	case r.bearer.Scopes.Has(auth.Admin) && (r.route.scope == auth.Admin || r.route.scope == auth.Audit):
		return c.admins
	default:
		return c.callers
	}
}

// holder names whose share a request draws on: its subject's as far as that is
// known, or else its address's.
func (r *request) holder() string {
	if r.subject != nil {
		return r.subject.Key
	}
	if r.ip.Is6() { // One customer holds a whole /64.
		return netip.PrefixFrom(r.ip, 64).Masked().String()
	}
	return r.trail.IP
}

// holdRecords takes the places that so many bytes of records need, until the reply has been sent.
func (r *request) holdRecords(ctx context.Context, bytes int) (err error) {
	for i, size := range resultSizes {
		if err == nil && bytes > size.bytes && r.results[i] == (fair.Hold{}) {
			r.results[i], err = r.capacities.of(r).results[i].Take(ctx, r.holder(), 1)
		}
	}
	return err
}

func (r *request) releaseHolds() {
	r.turn.Release()
	r.room.Release()
	for i := range r.results {
		r.results[i].Release()
	}
}
