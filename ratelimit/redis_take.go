package ratelimit

import (
	"context"
	"errors"
	"slices"
	"time"
)

const (
	// expiryGrace is how long a key outlives its calls. Redis dates expiry by a
	// cached clock, which lags the one the script reads.
	expiryGrace = time.Second

	// fakeClockGrace allows for a test's clock standing still while Redis's runs.
	fakeClockGrace = time.Hour

	// The sizes of the parts of redis_take.lua's request and reply.
	headBytes  = 2 * doubleBytes
	claimBytes = 7 * doubleBytes
	limitBytes = 5 * doubleBytes
)

var errManyKeys = errors.New("ratelimit: spread counters take one key at a time")

// redisClaim is a claim, and how long its key must remember.
type redisClaim struct {
	claim
	span time.Duration
}

// redisTake is the charges of one Take, with a claim for each distinct key.
type redisTake struct {
	charges []Charge
	claims  []redisClaim
	limits  int // over all the charges
}

// Take implements [Counters].
func (r *redisCounters) Take(ctx context.Context, charges []Charge, usage []Usage) (Decision, error) {
	if err := validateTake(charges, usage); err != nil {
		return Decision{}, err
	}
	if len(charges) == 0 {
		return Decision{Allowed: true}, nil
	}
	take := newRedisTake(charges)
	if r.oneKey && len(take.claims) > 1 {
		return Decision{}, errManyKeys
	}
	reply, err := r.link.run(ctx, r.callFor(take))
	if err != nil {
		return Decision{}, err
	}
	return take.read(reply, usage), nil
}

func (r *redisCounters) callFor(take redisTake) *scriptCall {
	call := &scriptCall{script: takeScript, request: take.request(r.now), replyBytes: headBytes + take.limits*limitBytes, shard: r.prefix}
	for _, c := range take.claims {
		call.keys = append(call.keys, r.name(*c.key))
	}
	if r.oneKey {
		call.shard = call.keys[0]
	}
	return call
}

func newRedisTake(charges []Charge) redisTake {
	t := redisTake{charges: charges, claims: make([]redisClaim, 0, len(charges))}
	for i := range charges {
		charge := &charges[i]
		n := t.claimOf(charge)
		if n < 0 {
			n = len(t.claims)
			t.claims = append(t.claims, redisClaim{claim: claim{key: &charge.Key}})
		}
		c := &t.claims[n]
		c.include(charge)
		c.span = max(c.span, charge.span())
		t.limits += len(charge.Limits)
	}
	return t
}

// claimOf returns the index of the charge's claim, or -1.
func (t redisTake) claimOf(charge *Charge) int {
	return slices.IndexFunc(t.claims, func(c redisClaim) bool { return *c.key == charge.Key })
}

func (t redisTake) request(now func() time.Time) doubles {
	d := make(doubles, 0, headBytes+doubleBytes+len(t.claims)*claimBytes+t.limits*limitBytes)
	d.putClock(now)
	d.put(int64(len(t.claims)))
	for _, c := range t.claims {
		d.putSpan(c.span)
		d.putCost(c.cost)
		d.putCost(c.refusedCost)
		d.putCost(c.highestMax)
	}
	for i := range t.charges {
		key := int64(t.claimOf(&t.charges[i]) + 1) // Lua counts from 1
		for _, limit := range t.charges[i].Limits {
			d.put(key)
			d.putSpan(limit.Window)
			d.putBool(limit.Fixed)
			d.putCost(limit.Max)
		}
	}
	return d
}

// read turns the script's reply into the decision and each charge's usage.
func (t redisTake) read(reply doubles, usage []Usage) (d Decision) {
	now := reply.nextInstant()
	d.Allowed = reply.nextBool()
	for i := range t.charges {
		c := &t.claims[t.claimOf(&t.charges[i])]
		if c.due(d.Allowed) > 0 {
			d.At = Stamp{now}
		}
		retryCost := c.cost
		if d.Allowed {
			retryCost = 0 // there is nothing to retry
		}
		binding, fitted := Usage{}, true
		for j, limit := range t.charges[i].Limits {
			u := reply.nextUsage(now, limit, retryCost)
			if j == 0 || bindsMore(&u, &binding, retryCost) {
				binding = u
			}
			fitted = fitted && u.Allowed
		}
		usage[i] = binding
		usage[i].Allowed = fitted
	}
	return d
}

func (d *doubles) nextUsage(now instant, limit Limit, retryCost int64) Usage {
	u := Usage{Allowed: d.nextBool(), Limit: limit, Used: d.nextCost()}
	u.Remaining = max(0, limit.Max-u.Used)
	u.Reset = waitFrom(d.nextInstant(), now, limit.Window)
	u.RetryAfter = waitFrom(d.nextInstant(), now, limit.Window)
	if retryCost > limit.Max {
		u.RetryAfter = limit.Window
	}
	return u
}

// waitFrom returns the wait until one window after since, or 0 if since is.
func waitFrom(since, now instant, window time.Duration) time.Duration {
	if since == 0 {
		return 0
	}
	wait := window - (now - since)
	if since > now { // the clock stepped back, and the sum may have overflowed
		return max(wait, window)
	}
	return wait
}
