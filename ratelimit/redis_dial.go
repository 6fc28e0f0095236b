package ratelimit

import (
	"context"
	"crypto/tls"
	"net"
	"syscall"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/redis/go-redis/v9/maintnotifications"
)

const (
	// redisTimeout bounds a call, from waiting for a connection to the reply.
	redisTimeout = 600 * time.Millisecond

	// redisPoolSize is the most connections to one node.
	redisPoolSize = 32

	// redisBuffer suits a decision, and keeps a burst of new connections cheap.
	redisBuffer = 4 << 10

	// slotsInterval is how stale the map of a cluster may grow. A master that
	// hangs sends no redirect, so only a new map finds its successor.
	slotsInterval = time.Second
)

// clientOptions turns off all that go-redis would repeat or wait for.
func (t redisTarget) clientOptions() *redis.UniversalOptions {
	return &redis.UniversalOptions{
		Addrs:            t.addrs,
		MasterName:       t.master,
		DB:               t.db,
		Username:         t.username,
		Password:         t.password,
		SentinelUsername: t.sentinelUsername,
		SentinelPassword: t.sentinelPassword,

		Dialer:                t.dial,
		DialerRetries:         1, // counts the first attempt
		MaxRetries:            -1,
		DialTimeout:           redisTimeout,
		ReadTimeout:           redisTimeout,
		ContextTimeoutEnabled: true,
		PoolSize:              redisPoolSize,
		PipelinePoolSize:      -1, // pipelines use the same pool
		ReadBufferSize:        redisBuffer,
		WriteBufferSize:       redisBuffer,

		Protocol:                 2, // no push messages to look for around each command
		DisableIdentity:          true,
		MaintNotificationsConfig: &maintnotifications.Config{Mode: maintnotifications.ModeDisabled},
	}
}

func (t redisTarget) newClient() redis.UniversalClient {
	switch t.topology {
	case sentinel:
		return redis.NewFailoverClient(t.clientOptions().Failover())
	case cluster:
		options := t.clientOptions().Cluster()
		options.DisableRoutingPolicies = true // route by key, without asking about commands
		options.ClusterStateReloadInterval = slotsInterval
		return redis.NewClusterClient(options)
	default:
		options := t.clientOptions().Simple()
		options.Dialer = t.dialOrFailLater
		return redis.NewClient(options)
	}
}

func (t redisTarget) dial(ctx context.Context, network, addr string) (net.Conn, error) {
	if !t.tls {
		return new(net.Dialer).DialContext(ctx, network, addr)
	}
	conn, err := new(tls.Dialer).DialContext(ctx, network, addr)
	if err != nil {
		return nil, err
	}
	return peekableTLS{conn, conn.(*tls.Conn).NetConn().(syscall.Conn)}, nil
}

// peekableTLS shows the pool its socket. The pool peeks at that to discard a
// connection that Redis has closed, which would otherwise fail a call.
type peekableTLS struct {
	net.Conn
	socket syscall.Conn
}

func (c peekableTLS) SyscallConn() (syscall.RawConn, error) { return c.socket.SyscallConn() }

// dialOrFailLater hides failed dials from the pool. After a run of them it
// would refuse all calls until a goroutine, which probes once a second and
// outlives Close, got through.
func (t redisTarget) dialOrFailLater(ctx context.Context, network, addr string) (net.Conn, error) {
	conn, err := t.dial(ctx, network, addr)
	if err != nil {
		return failedConn{err}, nil
	}
	return conn, nil
}

// failedConn reports a failed dial to the call that uses it.
type failedConn struct{ err error }

func (c failedConn) Read([]byte) (int, error)       { return 0, c.err }
func (c failedConn) Write([]byte) (int, error)      { return 0, c.err }
func (failedConn) Close() error                     { return nil }
func (failedConn) LocalAddr() net.Addr              { return new(net.TCPAddr) }
func (failedConn) RemoteAddr() net.Addr             { return new(net.TCPAddr) }
func (failedConn) SetDeadline(time.Time) error      { return nil }
func (failedConn) SetReadDeadline(time.Time) error  { return nil }
func (failedConn) SetWriteDeadline(time.Time) error { return nil }

// SyscallConn fails the pool's check, so that an unused failedConn is dropped.
func (c failedConn) SyscallConn() (syscall.RawConn, error) { return nil, c.err }
