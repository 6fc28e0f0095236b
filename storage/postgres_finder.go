package storage

import (
	"cmp"
	"context"
	"database/sql/driver"
	"errors"
	"net"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"
)

// headStart is how long one address is tried before the next is tried too.
const headStart = time.Second

// modeBehindPooler names no statement, since the next transaction may run in another session.
const modeBehindPooler = pgx.QueryExecModeCacheDescribe

// finder is a [driver.Connector] to whichever of a URL's servers takes writes. pgx
// would try them in order, and wait for a silent one again at each connection.
type finder struct {
	config *pgx.ConnConfig
	// hosts has the ways to reach each, such as with TLS and then without.
	hosts [][]*pgconn.FallbackConfig

	mu sync.Mutex
	// lastHost and lastIP led to a writable server, and are tried first.
	lastHost, lastIP string
	sockets          map[*socket]bool
}

// newFinder connects once, to learn whether there is a pooler in between.
func newFinder(ctx context.Context, settings postgresSettings) (*finder, error) {
	config := settings.config
	f := &finder{config: config, sockets: map[*socket]bool{}}
	for _, way := range append([]*pgconn.FallbackConfig{{Host: config.Host, Port: config.Port, TLSConfig: config.TLSConfig}}, config.Fallbacks...) {
		if last := len(f.hosts) - 1; last >= 0 && nameOf(f.hosts[last]) == nameOf([]*pgconn.FallbackConfig{way}) {
			f.hosts[last] = append(f.hosts[last], way)
		} else {
			f.hosts = append(f.hosts, []*pgconn.FallbackConfig{way})
		}
	}
	config.DialFunc = f.tracking(config.DialFunc)

	conn, err := f.Connect(ctx)
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	// A pooler makes up the process id that it greets with.
	session, pid := conn.(*stdlib.Conn).Conn(), uint32(0)
	err = session.QueryRow(ctx, `SELECT pg_backend_pid()`, pgx.QueryExecModeSimpleProtocol).Scan(&pid)
	if pid != session.PgConn().PID() && !settings.modeChosen {
		config.DefaultQueryExecMode = modeBehindPooler
	}
	return f, err
}

func nameOf(host []*pgconn.FallbackConfig) string {
	return net.JoinHostPort(host[0].Host, strconv.Itoa(int(host[0].Port)))
}

func (*finder) Driver() driver.Driver { return stdlib.GetDefaultDriver() }

func (f *finder) Connect(ctx context.Context) (driver.Conn, error) {
	f.mu.Lock()
	lastHost, lastIP := f.lastHost, f.lastIP
	f.mu.Unlock()
	hosts := startingWith(f.hosts, func(host []*pgconn.FallbackConfig) bool { return nameOf(host) == lastHost })
	return firstToConnect(ctx, hosts, func(ctx context.Context, host []*pgconn.FallbackConfig) (_ driver.Conn, err error) {
		ips := []string{host[0].Host}
		if network, _ := pgconn.NetworkAddress(host[0].Host, host[0].Port); network == "tcp" {
			if ips, err = f.config.LookupFunc(ctx, host[0].Host); err != nil {
				return nil, err
			}
		}
		ips = startingWith(ips, func(ip string) bool { return ip == lastIP })
		return firstToConnect(ctx, ips, func(ctx context.Context, ip string) (driver.Conn, error) { return f.connectTo(ctx, host, ip) })
	})
}

func (f *finder) connectTo(ctx context.Context, host []*pgconn.FallbackConfig, ip string) (driver.Conn, error) {
	config := *f.config
	config.Host, config.Port, config.TLSConfig, config.Fallbacks = host[0].Host, host[0].Port, host[0].TLSConfig, host[1:]
	config.LookupFunc = func(context.Context, string) ([]string, error) { return []string{ip}, nil }
	conn, err := stdlib.GetConnector(config).Connect(ctx)
	if err == nil {
		f.mu.Lock()
		defer f.mu.Unlock()
		f.lastHost, f.lastIP = nameOf(host), ip
	}
	return conn, err
}

func startingWith[T any](items []T, first func(T) bool) []T {
	if at := slices.IndexFunc(items, first); at > 0 {
		return slices.Concat(items[at:at+1], items[:at], items[at+1:])
	}
	return items
}

// firstToConnect starts on each place once the one before has failed, or has had its head start.
func firstToConnect[T any](ctx context.Context, places []T, connect func(context.Context, T) (driver.Conn, error)) (driver.Conn, error) {
	if len(places) == 1 {
		return connect(ctx, places[0])
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	conns, failures := make(chan driver.Conn), make(chan error, len(places))
	var all []error
	for started := 0; len(all) < len(places); {
		var next <-chan time.Time
		if started < len(places) {
			go func(place T) {
				conn, err := connect(ctx, place)
				if err != nil {
					failures <- err
					return
				}
				select {
				case conns <- conn:
				case <-ctx.Done():
					failures <- errors.Join(ctx.Err(), conn.Close())
				}
			}(places[started])
			started, next = started+1, time.After(headStart)
		}
		select {
		case conn := <-conns:
			return conn, nil
		case err := <-failures:
			all = append(all, err)
		case <-next:
		}
	}
	return nil, cmp.Or(errors.Join(all...), errors.New("the host has no address"))
}

// socket is a connection that its finder can close.
type socket struct {
	net.Conn
	finder *finder
}

func (f *finder) tracking(dial pgconn.DialFunc) pgconn.DialFunc {
	return func(ctx context.Context, network, address string) (net.Conn, error) {
		conn, err := dial(ctx, network, address)
		if err != nil {
			return nil, err
		}
		s := &socket{conn, f}
		f.mu.Lock()
		defer f.mu.Unlock()
		f.sockets[s] = true
		return s, nil
	}
}

func (s *socket) Close() error {
	s.finder.mu.Lock()
	delete(s.finder.sockets, s)
	s.finder.mu.Unlock()
	return s.Conn.Close()
}

// closeSockets fails at once all that is waiting for the database.
func (f *finder) closeSockets() {
	f.mu.Lock()
	defer f.mu.Unlock()
	for s := range f.sockets {
		s.Conn.Close()
	}
	clear(f.sockets)
}
