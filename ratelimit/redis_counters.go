package ratelimit

import (
	"context"
	"encoding/base64"
	"encoding/binary"
	"slices"
	"time"

	"github.com/redis/go-redis/v9"
)

const (
	// digestBytes is how much of a key's digest names it in Redis.
	digestBytes = 16

	// resetBatch is how many keys Reset deletes in one round trip.
	resetBatch = 500
)

// redisCounters is the [Counters] under one prefix.
type redisCounters struct {
	link   *redisLink
	prefix string
	digest func([]byte) []byte
	now    func() time.Time // nil for Redis's clock
	oneKey bool             // whether a Take is limited to one key
}

// name returns what a key is called in Redis.
func (r *redisCounters) name(key Key) string {
	plain := make([]byte, 0, binary.MaxVarintLen64+len(key.Counter)+len(key.Who))
	plain = binary.AppendUvarint(plain, uint64(len(key.Counter)))
	plain = append(append(plain, key.Counter...), key.Who...)
	return r.prefix + base64.RawURLEncoding.EncodeToString(r.digest(plain)[:digestBytes])
}

// Refund implements [Counters].
func (r *redisCounters) Refund(ctx context.Context, key Key, at Stamp, amount int64) error {
	if err := validateRefund(amount); err != nil || amount == 0 || at == (Stamp{}) {
		return err
	}
	var request doubles
	request.put(at.at.Microseconds())
	request.putCost(amount)
	_, err := r.link.run(ctx, &scriptCall{script: refundScript, keys: []string{r.name(key)}, request: request})
	return err
}

// Reset implements [Counters].
func (r *redisCounters) Reset(ctx context.Context, keys []Key) error {
	for batch := range slices.Chunk(keys, resetBatch) {
		err := r.link.do(ctx, func(ctx context.Context, client redis.UniversalClient) error {
			pipeline := client.Pipeline()
			for _, key := range batch {
				pipeline.Unlink(ctx, r.name(key)) // one by one, as their slots differ
			}
			_, err := pipeline.Exec(ctx)
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}
