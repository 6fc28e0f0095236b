package web

import (
	"cmp"
	"context"
	"log"
	"log/slog"
	"net"
	"net/http"
	"net/http/httputil"
	"strings"
	"sync"
	"time"

	"github.com/sluice-vault/sluice/internal/auth/clientip"
	"github.com/sluice-vault/sluice/internal/fault"
)

const (
	idleConnectionsPerUpstream = 512
	copyBufferBytes            = 32 << 10
)

// proxy holds what all calls to upstreams share.
type proxy struct {
	*server
	transport *http.Transport
	buffers   bufferPool
	errorLog  func() *log.Logger
}

func newProxy(s *server) *proxy {
	return &proxy{
		server: s,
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
		errorLog: sync.OnceValue(func() *log.Logger { return slog.NewLogLogger(s.Logger.Handler(), slog.LevelWarn) }),
	}
}

func (p *proxy) forward(r *request, _ none) (written, error) {
	below := strings.TrimPrefix(pathAsSent(r.Request.URL), proxyPrefix)
	name, _, _ := strings.Cut(below, "/")
	upstream, err := r.findUpstream(name)
	if err != nil {
		return written{}, err
	}
	if upstream.Target == nil {
		return written{}, fault.NotFound.New("the upstream has no url to forward to")
	}
	path, err := parseUpstreamPath(below[len(name):])
	if err != nil {
		return written{}, err
	}
	call := upstreamCall{upstream, r.Request.Method, path, r.Request.URL.RawQuery}
	if err := p.guardUpstream(r, call); err != nil {
		return written{}, err
	}
	return written{}, (&exchange{proxy: p, r: r, call: call}).run()
}

// exchange is one admitted call on its way to the upstream and back.
type exchange struct {
	*proxy
	r     *request
	call  upstreamCall
	watch watchdog
	// sendable is false if ReverseProxy found fault with the request itself.
	sendable bool
	err      error
}

func (e *exchange) run() error {
	ctx, cancel := context.WithCancel(e.r.ctx)
	defer cancel()
	outbound := e.r.Request.WithContext(ctx)
	e.r.liftDeadlines()
	e.watch.start(e.r.Writer, outbound, time.Duration(e.call.upstream.TimeoutSeconds)*time.Second, cancel)
	defer e.watch.end()

	reverse := httputil.ReverseProxy{
		Transport: e.transport, BufferPool: &e.buffers, ErrorLog: e.errorLog(),
		Rewrite: e.rewrite, ModifyResponse: e.receive, ErrorHandler: e.fail,
	}
	reverse.ServeHTTP(e.r.Writer, outbound)
	return e.err
}

func (e *exchange) rewrite(request *httputil.ProxyRequest) {
	out, upstream := request.Out, e.call.upstream
	out.URL, out.Host, out.Trailer = e.call.path.under(upstream.Target, out.URL.RawQuery), "", nil
	if !upstream.ForwardToken {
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
	host, scheme := in.Host, "http"
	if in.TLS != nil {
		scheme = "https"
	}
	if peer, _ := clientip.Parse(in.RemoteAddr); e.Proxies.Trust(peer) {
		host, scheme = cmp.Or(in.Header.Get("X-Forwarded-Host"), host), cmp.Or(in.Header.Get("X-Forwarded-Proto"), scheme)
	}
	// One address and no chain: it is right from whichever end an upstream reads.
	header["X-Forwarded-For"] = []string{e.r.trail.IP}
	header["X-Forwarded-Host"] = []string{host}
	header["X-Forwarded-Proto"] = []string{scheme}
	header["X-Request-Id"] = []string{e.r.id}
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
	e.r.status = response.StatusCode
	e.settle(e.r, response.StatusCode)
	e.r.ticket.WriteHeaders(response.Header)
	delete(response.Header, "X-Request-Id")
	// With it, an upstream's script could take over the console, which shares its origin.
	delete(response.Header, "Service-Worker-Allowed")

	e.prepareReply()
	e.r.Writer.Header()["Content-Type"] = nil // If the upstream names none, net/http must not guess.
	if response.StatusCode == http.StatusSwitchingProtocols {
		e.r.Writer.WriteHeader(response.StatusCode) // For the log alone: gin sends nothing yet.
	} else {
		response.Body = download{response.Body, e.watch.connection}
	}
	return nil
}

func (e *exchange) prepareReply() {
	header := e.r.Writer.Header()
	header["X-Request-Id"] = []string{e.r.id} // An interim response clears the header.
	if e.watch.uploading() && e.r.Request.ProtoMajor == 1 {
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
	case e.r.ctx.Err() != nil:
		e.err = e.r.ctx.Err()
	case !e.sendable:
		e.err = fault.Invalid.New("the Upgrade header names no protocol")
	default:
		e.err = badGateway.Hide(cause, "the upstream could not be reached, or gave no valid reply")
	}
	if status, _ := describe(e.err); status < http.StatusInternalServerError {
		e.r.ticket.Abandon()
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
