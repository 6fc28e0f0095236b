package gateway

import (
	"cmp"
	"context"
	"errors"
	"log"
	"log/slog"
	"maps"
	"net"
	"net/http"
	"net/http/httputil"
	"strings"
	"sync"
	"time"

	"github.com/sluice-vault/sluice/internal/auth/clientip"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/ratelimit/guard"
)

const (
	idleConnectionsPerUpstream = 512
	copyBufferBytes            = 32 << 10
	// streamGrace is how long a reply of no stated length may go on once the server is stopping.
	streamGrace = 3 * time.Second
)

// ProxyPrefix comes before an upstream's name in a call that is to be forwarded.
const ProxyPrefix = "/proxy/"

// The kinds of fault that only a proxied call has.
const (
	CallerTimeout   fault.Kind = "caller timed out"
	UpstreamFailure fault.Kind = "bad gateway"
	UpstreamTimeout fault.Kind = "gateway timed out"
)

// Proxy holds what all calls to upstreams share.
type Proxy struct {
	trusted   clientip.Proxies
	stopping  context.Context
	transport *http.Transport
	buffers   bufferPool
	errorLog  func() *log.Logger
}

// NewProxy returns a proxy that believes what the trusted proxies before it say of a call's
// origin. It ends its streams soon after stopping is done.
func NewProxy(stopping context.Context, logger *slog.Logger, trusted clientip.Proxies) *Proxy {
	return &Proxy{
		trusted: trusted, stopping: stopping,
		// With no Proxy, the environment cannot send a call elsewhere. It speaks HTTP/1.1
		// alone, where no header of a caller's can fail a call and so open a breaker.
		transport: &http.Transport{
			DialContext:            (&net.Dialer{Timeout: 10 * time.Second}).DialContext,
			TLSHandshakeTimeout:    10 * time.Second,
			MaxIdleConnsPerHost:    idleConnectionsPerUpstream,
			IdleConnTimeout:        time.Minute,
			ExpectContinueTimeout:  time.Second,
			MaxResponseHeaderBytes: 1 << 20,
			DisableCompression:     true,
		},
		errorLog: sync.OnceValue(func() *log.Logger { return slog.NewLogLogger(logger.Handler(), slog.LevelWarn) }),
	}
}

// Call returns the call that a request below ProxyPrefix makes.
func (p *Proxy) Call(snapshot *catalog.Snapshot, request *http.Request) (Call, error) {
	name, rest := splitName(PathAsSent(request.URL), ProxyPrefix)
	upstream, err := findUpstream(snapshot, name)
	if err != nil {
		return Call{}, err
	}
	if upstream.Target == nil {
		return Call{}, fault.NotFound.New("the upstream has no url to forward to")
	}
	path, err := parseUpstreamPath(rest)
	return Call{Upstream: upstream, method: request.Method, path: path, rawQuery: request.URL.RawQuery, host: p.trusted.Host(request)}, err
}

// Admitted is a call that has passed its guards.
type Admitted struct {
	Call
	Ticket        *guard.Ticket
	RequestID, IP string
	// Recheck is asked before each piece of the body goes on, and stops the call with an error.
	Recheck func() error
	// Answered is told the upstream's status as the response begins, and settles the ticket.
	Answered func(status int)
}

// exchange is one admitted call on its way to the upstream and back.
type exchange struct {
	*Proxy
	Admitted
	ctx     context.Context
	writer  http.ResponseWriter
	request *http.Request
	watch   watchdog
	// own is the headers that Sluice has set on the reply, which an interim response clears.
	own http.Header
	// sendable is false if ReverseProxy found fault with the request itself.
	sendable bool
	err      error
}

// Forward streams a call to its upstream, and the response back. If there is no
// response it writes nothing, and returns why.
func (p *Proxy) Forward(ctx context.Context, writer http.ResponseWriter, request *http.Request, call Admitted) error {
	e := &exchange{Proxy: p, Admitted: call, ctx: ctx, writer: writer, request: request, own: maps.Clone(writer.Header())}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	outbound := request.WithContext(ctx)
	e.watch.start(writer, outbound, time.Duration(call.Upstream.TimeoutSeconds)*time.Second, cancel, call.Recheck)
	defer e.watch.end()
	if strings.Contains(request.Header.Get("Accept"), "text/event-stream") { // Its header may come only with its first event.
		e.watch.cutOffAfter(p.stopping, streamGrace)
	}

	reverse := httputil.ReverseProxy{
		Transport: e.transport, BufferPool: &e.buffers, ErrorLog: e.errorLog(),
		Rewrite: e.rewrite, ModifyResponse: e.receive, ErrorHandler: e.fail,
	}
	reverse.ServeHTTP(e.writer, outbound)
	return e.err
}

func (e *exchange) rewrite(request *httputil.ProxyRequest) {
	out, upstream := request.Out, e.Upstream
	// In has the query as it was sent. ReverseProxy has dropped from Out what net/url cannot parse.
	out.URL, out.Host, out.Trailer = e.path.under(upstream.Target, request.In.URL), "", nil
	if !upstream.ForwardToken && upstream.Auth != catalog.AuthNone {
		delete(out.Header, "Authorization")
	}
	// Inside a tunnel of HTTP/2, further calls would pass no guard.
	if strings.Contains(strings.ToLower(out.Header.Get("Upgrade")), "h2c") {
		delete(out.Header, "Upgrade")
		delete(out.Header, "Connection")
	}
	e.describeOrigin(request.In, out.Header)
	e.sendable = true
}

// describeOrigin replaces what a caller says of itself with what Sluice knows.
func (e *exchange) describeOrigin(in *http.Request, header http.Header) {
	for name := range header {
		if claimsOrigin(name) {
			delete(header, name)
		}
	}
	scheme := "http"
	if in.TLS != nil {
		scheme = "https"
	}
	if peer, _ := clientip.Parse(in.RemoteAddr); e.trusted.Trust(peer) {
		scheme = cmp.Or(in.Header.Get("X-Forwarded-Proto"), scheme)
	}
	// One address and no chain: it is right from whichever end an upstream reads.
	header["X-Forwarded-For"] = []string{e.IP}
	header["X-Forwarded-Host"] = []string{e.host}
	header["X-Forwarded-Proto"] = []string{scheme}
	header["X-Request-Id"] = []string{e.RequestID}
}

// claimsOrigin reports whether an upstream may take a header for a proxy's word
// on who called or for what path. To CGI and its heirs, _ is the same as -.
func claimsOrigin(name string) bool {
	if strings.Contains(name, "_") {
		name = http.CanonicalHeaderKey(strings.ReplaceAll(name, "_", "-"))
	}
	return strings.HasPrefix(name, "X-Forwarded-") || name == "X-Real-Ip" || name == "X-Original-Url" || name == "X-Rewrite-Url"
}

// receive settles the guards as the response begins, so that their headers count this call.
func (e *exchange) receive(response *http.Response) error {
	if err := e.watch.stop(); err != nil {
		return err
	}
	e.Answered(response.StatusCode)
	e.Ticket.WriteHeaders(response.Header)
	delete(response.Header, "X-Request-Id")
	// With it, an upstream's script could take over the console, which shares its origin.
	delete(response.Header, "Service-Worker-Allowed")
	if allowed := e.own.Get("Access-Control-Allow-Origin"); allowed != "" { // A browser refuses two.
		if response.Header.Get("Access-Control-Allow-Origin") != allowed { // Only the upstream can allow an origin its cookies.
			delete(response.Header, "Access-Control-Allow-Credentials")
		}
		delete(response.Header, "Access-Control-Allow-Origin")
	}

	e.prepareReply()
	e.writer.Header()["Content-Type"] = nil // If the upstream names none, net/http must not guess.
	if response.StatusCode == http.StatusSwitchingProtocols {
		e.writer.WriteHeader(response.StatusCode) // For the log alone: gin sends nothing yet.
	} else {
		response.Body = download{response.Body, &e.watch}
	}
	if response.ContentLength < 0 {
		e.watch.cutOffAfter(e.stopping, streamGrace)
	}
	return nil
}

func (e *exchange) prepareReply() {
	header := e.writer.Header()
	maps.Copy(header, e.own)
	if e.watch.uploading() && e.request.ProtoMajor == 1 {
		header.Set("Connection", "close") // What is left of the body must not be read as the next request.
	}
}

// fail blames the upstream only for what its caller cannot have caused.
func (e *exchange) fail(_ http.ResponseWriter, _ *http.Request, cause error) {
	verdict := e.watch.stop()
	e.prepareReply()
	switch {
	case verdict != nil:
		e.err = verdict
	case e.ctx.Err() != nil:
		e.err = e.ctx.Err()
	case !e.sendable:
		e.err = fault.Invalid.New("the Upgrade header names no protocol")
	default:
		e.err = UpstreamFailure.Hide(cause, "the upstream could not be reached, or gave no valid reply")
	}
	if !errors.Is(e.err, UpstreamFailure) && !errors.Is(e.err, UpstreamTimeout) {
		e.Ticket.Abandon()
	}
}

// bufferPool is an [httputil.BufferPool].
type bufferPool struct{ free sync.Pool }

func (p *bufferPool) Get() []byte {
	if buffer, ok := p.free.Get().(*[copyBufferBytes]byte); ok {
		return buffer[:]
	}
	return make([]byte, copyBufferBytes)
}

func (p *bufferPool) Put(buffer []byte) { p.free.Put((*[copyBufferBytes]byte)(buffer)) }
