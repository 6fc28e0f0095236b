package ratelimit

import (
	"fmt"
	"net"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sluice-vault/sluice/internal/sluicetest/redistest"
)

func TestRedisFollowsASentinelFailover(t *testing.T) {
	t.Parallel()
	for name, fault := range map[string]func(*redistest.Server){
		"killed":  (*redistest.Server).Kill,
		"stalled": (*redistest.Server).Stall,
	} {
		t.Run(name, func(t *testing.T) {
			servers := redistest.StartSentinel(t)
			expectExactOverTwoClients(t, RedisOptions{URL: servers.URL})
			if openRedis(t, RedisOptions{URL: servers.Replica.URL}).Ping(t.Context()) == nil {
				t.Error("Ping accepted a replica")
			}

			f, r := onRedisClock(t, servers.URL)
			c := call("ann", sliding(2, time.Hour))
			f.fillPool()
			f.admit(c)
			servers.AwaitReplication()
			fault(servers.Master)
			eventually(t, func() error { return r.Ping(t.Context()) })
			f.fillPool()
			f.admit(c)
			f.refuse(c)
		})
	}
}

func TestRedisCluster(t *testing.T) {
	t.Parallel()
	servers := redistest.StartCluster(t)
	for name, url := range map[string]string{"by its URL": servers.URL, "by one node": servers.Nodes[0].URL} {
		t.Run(name, func(t *testing.T) {
			for _, node := range servers.Nodes {
				node.Do("FLUSHALL")
				node.Do("SCRIPT", "FLUSH")
			}
			expectSpreadAndTogether(t, url, servers.Nodes)
			expectExactOverTwoClients(t, RedisOptions{URL: url})
		})
	}
	t.Run("warns of eviction on any node", func(t *testing.T) {
		servers.Nodes[2].Do("CONFIG", "SET", "maxmemory", "1gb", "maxmemory-policy", "allkeys-lru")
		_, r := onRedisClock(t, servers.Nodes[0].URL)
		if policy, err := r.EvictionRisk(t.Context()); policy != "allkeys-lru" {
			t.Errorf("EvictionRisk = %q, %v", policy, err)
		}
	})
}

func TestRedisWaitsForASlotThatIsMoving(t *testing.T) {
	t.Parallel()
	servers := redistest.StartCluster(t)
	_, r := onRedisClock(t, servers.URL)
	charges := []Charge{call("a", sliding(2, time.Hour)), call("b", sliding(2, time.Hour))}
	take := func() bool {
		decision, err := tryTake(t, r.Together(), charges...)
		if err != nil {
			t.Error(err)
		}
		return decision.Allowed
	}
	take()
	holder := slices.IndexFunc(servers.Nodes, func(node *redistest.Server) bool { return node.Do("DBSIZE") != int64(0) })
	from, to := servers.Nodes[holder], servers.Nodes[(holder+1)%len(servers.Nodes)]
	keys := from.Do("KEYS", "*").([]any)
	slot := from.Do("CLUSTER", "KEYSLOT", keys[0])
	host, port, _ := strings.Cut(to.Addr, ":")
	to.Do("CLUSTER", "SETSLOT", slot, "IMPORTING", from.Do("CLUSTER", "MYID"))
	from.Do("CLUSTER", "SETSLOT", slot, "MIGRATING", to.Do("CLUSTER", "MYID"))
	from.Do("MIGRATE", host, port, keys[0], 0, 5000)

	allowed := make(chan bool)
	go func() { allowed <- take() }()
	time.Sleep(redisTimeout)
	from.Do("MIGRATE", host, port, keys[1], 0, 5000)
	if second, third := <-allowed, take(); !second || third {
		t.Errorf("the second call passed: %t, and the third: %t", second, third)
	}
}

func TestRedisFollowsAClusterFailover(t *testing.T) {
	t.Parallel()
	servers := redistest.StartCluster(t)
	_, r := onRedisClock(t, servers.URL)
	f, limit := fixture{T: t, store: r.Spread()}, sliding(1, time.Hour)
	for i := range 30 {
		f.admit(call(fmt.Sprint(i), limit))
	}
	servers.AddReplica(servers.Nodes[0])
	servers.Nodes[0].Stall()
	if r.Ping(t.Context()) == nil {
		t.Error("Ping succeeded without a master")
	}
	eventually(t, func() error { return r.Ping(t.Context()) })
	for i := range 30 {
		eventually(t, func() error { // The nodes need a moment to agree.
			d, err := tryTake(t, f.store, call(fmt.Sprint(i), limit))
			if d.Allowed {
				t.Errorf("the call of %d was forgotten", i)
			}
			return err
		})
	}
}

func expectSpreadAndTogether(t *testing.T, url string, nodes []*redistest.Server) {
	r := openRedis(t, RedisOptions{URL: url, Prefix: "}{store}"})
	spread, together := fixture{T: t, store: r.Spread()}, fixture{T: t, store: r.Together()}
	var (
		charges []Charge
		keys    []Key
	)
	for i := range 30 {
		c := call(fmt.Sprintf("{}{%d}}{", i), sliding(1, time.Hour))
		charges, keys = append(charges, c), append(keys, c.Key)
		spread.admit(c)
		spread.refuse(c)
	}
	for _, node := range nodes {
		if node.Do("DBSIZE") == int64(0) {
			t.Errorf("%s holds none of the spread keys", node.Addr)
		}
	}
	if err := spread.store.Reset(t.Context(), keys); err != nil {
		t.Fatal(err)
	}
	for _, c := range charges {
		spread.admit(c)
	}

	at := together.admit(charges...)
	together.refuse(charges...)
	together.refund(keys[0], at, 1)
	together.admit(charges[0])
}

func TestRedisClusterNeverCountsALostReplyTwice(t *testing.T) {
	t.Parallel()
	node := redistest.Start(t, "cluster-enabled yes", "cluster-port "+redistest.FreePort(t))
	relay := startRelay(t, node.Addr)
	host, port, _ := net.SplitHostPort(relay.addr)
	node.Do("CONFIG", "SET", "cluster-announce-ip", host, "cluster-announce-port", port)
	node.Do("CLUSTER", "ADDSLOTSRANGE", 0, 16383)

	url := "redis+cluster://" + relay.addr
	_, r := onRedisClock(t, url)
	eventually(t, func() error { return r.Ping(t.Context()) })
	expectLostRepliesCountOnce(t, url, relay)
}
