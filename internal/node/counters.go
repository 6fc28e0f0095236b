package node

import (
	"context"

	"github.com/sluice-vault/sluice/ratelimit"
)

// counters are where a node counts calls.
type counters struct {
	thresholds, guards ratelimit.Counters
	// instance is for the guards that count on each node, or fail over to doing so.
	instance *ratelimit.Memory
}

func (n *Node) openCounters(ctx context.Context, config Config) (c counters, err error) {
	c.instance = ratelimit.NewMemory(0)
	n.onClose(c.instance.Close)
	switch {
	case config.Counters != nil:
		c.thresholds, c.guards = config.Counters, config.Counters
	case config.RedisURL != "":
		n.redis, err = ratelimit.NewRedis(ratelimit.RedisOptions{
			URL: config.RedisURL, Prefix: n.Store.ID().String(), Digest: n.Store.Keys().Digest, Now: config.RedisClock,
		})
		if err != nil {
			return c, err
		}
		n.onClose(func() { n.report("close the connections to Redis", n.redis.Close()) })
		c.thresholds, c.guards = n.redis.Spread(), n.redis.Together()
		n.checkRedis(ctx)
	default:
		// Guards have their own memory, so that a flood of their keys cannot fill that of thresholds.
		memory := ratelimit.NewMemory(0)
		n.onClose(memory.Close)
		c.thresholds, c.guards = memory, c.instance
		if config.DatabaseURL != "" {
			n.Logger.Warn("without --redis-url, limits are counted for each node by itself")
		}
	}
	return c, nil
}

// checkRedis only warns, so that nodes can start while Redis is down.
func (n *Node) checkRedis(ctx context.Context) {
	if err := n.redis.Ping(ctx); err != nil {
		n.Logger.Warn("Redis does not answer; until it does, calls under a limit are refused", "error", err)
	} else if policy, err := n.redis.EvictionRisk(ctx); err != nil {
		n.Logger.Warn("Redis's eviction policy cannot be read; allow INFO, or make sure that its maxmemory-policy is noeviction", "error", err)
	} else if policy != "" {
		n.Logger.Warn("Redis will drop counts when it is full; set its maxmemory-policy to noeviction", "policy", policy)
	}
}
