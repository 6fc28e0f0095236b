package pgtest

import (
	"io"
	"net"
	"net/url"
	"sync"
	"sync/atomic"
	"testing"
)

// Relay stands in for a database's DNS name: its address leads to one server, and after a failover to another.
type Relay struct {
	listener net.Listener
	route    atomic.Pointer[route]
	mu       sync.Mutex
	open     []net.Conn
}

// route is where connections went for a time.
type route struct {
	address string
	silent  atomic.Bool
}

// NewRelay returns a relay to a server.
func NewRelay(t testing.TB, to *Server) *Relay {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	r := &Relay{listener: listener}
	r.LeadTo(to)
	t.Cleanup(func() { listener.Close(); r.Cut() })
	go func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			go r.carry(client, r.route.Load())
		}
	}()
	return r
}

// Address returns the relay's host and port.
func (r *Relay) Address() string { return r.listener.Addr().String() }

// At returns a database's URL with other hosts.
func At(databaseURL, hosts string) string {
	parsed, _ := url.Parse(databaseURL)
	parsed.Host = hosts
	return parsed.String()
}

// LeadTo sends new connections to a server. Those that are open stay where they are.
func (r *Relay) LeadTo(s *Server) { r.route.Store(&route{address: s.Address()}) }

// Silence drops all that is sent to and from the present server, and closes nothing.
func (r *Relay) Silence() { r.route.Load().silent.Store(true) }

// Cut closes the connections that are open.
func (r *Relay) Cut() {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, conn := range r.open {
		conn.Close()
	}
	r.open = nil
}

func (r *Relay) carry(client net.Conn, via *route) {
	r.mu.Lock()
	r.open = append(r.open, client)
	r.mu.Unlock()
	server, err := net.Dial("tcp", via.address)
	if err == nil {
		go func() {
			_, _ = io.Copy(unlessSilent{server, via}, client)
			server.Close()
		}()
		_, _ = io.Copy(unlessSilent{client, via}, server)
	}
	if !via.silent.Load() {
		client.Close()
	}
}

type unlessSilent struct {
	to  io.Writer
	via *route
}

func (w unlessSilent) Write(data []byte) (int, error) {
	if w.via.silent.Load() {
		return len(data), nil
	}
	return w.to.Write(data)
}
