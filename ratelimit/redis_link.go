package ratelimit

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/redis/go-redis/v9/logging"
	"golang.org/x/sync/errgroup"

	"github.com/sluice-vault/sluice/internal/fair/trips"
)

// redisLink sends commands to Redis, each within a deadline and at most once.
type redisLink struct {
	client redis.UniversalClient

	// cluster stands by when the URL names one server, and takes over once
	// that server proves to be a node. Until then it holds no connection.
	cluster   redis.UniversalClient
	clustered atomic.Bool

	// scripts lets those that wait at once share a round trip.
	scripts *trips.Line[*scriptCall]

	// turns, if not nil, keeps callers from queueing in the pool. That would
	// take a timer from a global cache, which no synctest bubble may share.
	turns chan struct{}
}

func newRedisLink(target redisTarget, fakeClock bool) *redisLink {
	logging.Disable()
	l := &redisLink{client: target.newClient()}
	l.scripts = trips.NewLine(maxPipelined, l.pipeline)
	if target.topology == single {
		target.topology = cluster
		l.cluster = target.newClient()
	}
	if fakeClock {
		l.turns = make(chan struct{}, redisPoolSize/2) // abandoned dials hold places too
	}
	return l
}

// A cluster refuses, unexecuted, a script whose keys are on both sides of a slot's move.
const (
	movePatience = 5 * time.Second
	movePause    = 20 * time.Millisecond
)

// do calls send until its keys are in one place.
func (l *redisLink) do(ctx context.Context, send func(context.Context, redis.UniversalClient) error) error {
	for waited := time.Duration(0); ; waited += movePause {
		err := l.try(ctx, send)
		if err == nil || !redis.IsTryAgainError(err) || waited >= movePatience {
			return err
		}
		time.Sleep(movePause)
	}
}

// try calls send, and once more if Redis turned it away unexecuted for having
// come to the wrong server.
func (l *redisLink) try(ctx context.Context, send func(context.Context, redis.UniversalClient) error) error {
	ctx, cancel := context.WithTimeout(ctx, redisTimeout)
	defer cancel()
	if l.turns != nil {
		select {
		case l.turns <- struct{}{}:
			defer func() { <-l.turns }()
		case <-ctx.Done():
			return redisError(ctx.Err())
		}
	}
	err := send(ctx, l.current())
	switch {
	case err == nil:
		return nil
	case l.cluster != nil && isRedirect(err):
		l.clustered.Store(true)
		err = send(ctx, l.cluster)
	case redis.IsReadOnlyError(err): // a demoted master, whose connection the pool has now dropped
		err = send(ctx, l.current())
	}
	return redisError(err)
}

func (l *redisLink) current() redis.UniversalClient {
	if l.clustered.Load() {
		return l.cluster
	}
	return l.client
}

// eachMaster calls visit for every master, concurrently.
func (l *redisLink) eachMaster(ctx context.Context, visit func(context.Context, *redis.Client) error) error {
	return l.do(ctx, func(ctx context.Context, client redis.UniversalClient) error {
		if l.cluster != nil && client != l.cluster && isClusterNode(ctx, client) {
			l.clustered.Store(true) // no key has shown it yet, but there are other masters
			client = l.cluster
		}
		masters, err := mastersOf(ctx, client)
		if err != nil {
			return err
		}
		var visits errgroup.Group
		for master := range masters {
			visits.Go(func() error { return visit(ctx, master) })
		}
		return visits.Wait()
	})
}

// mastersOf finds the servers that keys go to. It routes a sample of keys,
// because ForEachMaster also visits a dead master whose replica has taken over.
func mastersOf(ctx context.Context, client redis.UniversalClient) (map[*redis.Client]bool, error) {
	const sample = 2048
	nodes, ok := client.(*redis.ClusterClient)
	if !ok {
		return map[*redis.Client]bool{client.(*redis.Client): true}, nil
	}
	masters := map[*redis.Client]bool{}
	for key := range sample {
		master, err := nodes.MasterForKey(ctx, strconv.Itoa(key))
		if err != nil {
			return nil, err
		}
		masters[master] = true
	}
	return masters, nil
}

func (l *redisLink) close() error {
	err := l.client.Close()
	if l.cluster != nil {
		err = errors.Join(err, l.cluster.Close())
	}
	return redisError(err)
}

func isClusterNode(ctx context.Context, client redis.UniversalClient) bool {
	return strings.Contains(client.Info(ctx, "cluster").Val(), "cluster_enabled:1")
}

func isRedirect(err error) bool {
	_, moved := redis.IsMovedError(err)
	_, ask := redis.IsAskError(err)
	return moved || ask
}

func redisError(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("ratelimit: Redis: %w", err)
}
