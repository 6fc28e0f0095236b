package gateway

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"net/http"
	"sync"
	"time"

	"github.com/sluice-vault/sluice/internal/fault"
)

// callerPatience is how long a proxied caller may send or take nothing while it is waited for.
const callerPatience = time.Minute

// watchdog times a proxied call until its response begins. It knows whose turn
// it is, so that a slow or broken upload is never held against the upstream.
type watchdog struct {
	connection *http.ResponseController
	socket     net.Conn // nil if the server does not tell it
	timeout    time.Duration
	cancel     context.CancelFunc

	mu          sync.Mutex
	timer       *time.Timer
	callersTurn bool
	bodyLeft    bool
	stopped     bool
	verdict     error
	// forget ends the wait of cutOffAfter, and cut is set once that has struck.
	forget     func() bool
	cut, ended bool
}

// start gives the upstream a time-out, which begins again with each piece of the request's body.
func (w *watchdog) start(writer http.ResponseWriter, outbound *http.Request, timeout time.Duration, cancel context.CancelFunc, recheck func() error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.connection, w.timeout, w.cancel = http.NewResponseController(writer), timeout, cancel
	w.socket, _ = outbound.Context().Value(socketKey{}).(net.Conn)
	w.timer = time.AfterFunc(timeout, w.expire)
	if w.bodyLeft = outbound.ContentLength != 0; w.bodyLeft {
		_ = w.connection.EnableFullDuplex() // HTTP/2 always is.
		outbound.Body = upload{outbound.Body, w, recheck}
	}
}

func (w *watchdog) expire() {
	w.mu.Lock()
	defer w.mu.Unlock()
	switch {
	case w.stopped:
		return
	case w.callersTurn:
		w.verdict = CallerTimeout.New("the request body stood still for the limit of %.0f s", callerPatience.Seconds())
		_ = w.connection.SetReadDeadline(time.Now()) // The transport would wait for that read.
	default:
		w.verdict = UpstreamTimeout.New("the upstream did not answer within %.0f s", w.timeout.Seconds())
	}
	w.stopped = true
	w.cancel()
}

// abort ends the call for a cause that is not the upstream's.
func (w *watchdog) abort(cause error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if !w.stopped {
		w.stopped, w.verdict = true, cause
	}
	w.cancel()
}

// stop returns what went wrong before the response began, if the watchdog saw it.
func (w *watchdog) stop() error {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.stopped = true
	w.timer.Stop()
	return w.verdict
}

// end bounds the time in which net/http discards the rest of a body.
func (w *watchdog) end() {
	w.mu.Lock()
	if w.ended = true; w.forget != nil {
		w.forget()
	}
	w.mu.Unlock()
	if !errors.Is(w.stop(), CallerTimeout) && w.uploading() {
		_ = w.connection.SetReadDeadline(time.Now().Add(callerPatience))
	}
}

// cutOffAfter ends the response some time after a context, even if its caller has stopped reading.
func (w *watchdog) cutOffAfter(ctx context.Context, grace time.Duration) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.forget != nil {
		return
	}
	w.forget = context.AfterFunc(ctx, func() {
		time.Sleep(grace)
		w.mu.Lock()
		defer w.mu.Unlock()
		if w.cut = !w.ended; w.cut {
			_ = w.connection.SetWriteDeadline(time.Now())
			w.verdict = cmp.Or(w.verdict, fault.Unavailable.New("the server is stopping"))
			w.cancel()
			time.AfterFunc(time.Second, w.hangUpIfStuck)
		}
	})
}

// hangUpIfStuck is for HTTP/2, where the end of a stream queues behind what its caller has not read.
func (w *watchdog) hangUpIfStuck() {
	w.mu.Lock()
	defer w.mu.Unlock()
	if !w.ended && w.socket != nil {
		_ = w.socket.Close()
	}
}

type socketKey struct{}

// WithSocket returns the context for a connection's requests.
func WithSocket(ctx context.Context, socket net.Conn) context.Context {
	if secure, ok := socket.(*tls.Conn); ok {
		socket = secure.NetConn() // Closing TLS would wait to say goodbye.
	}
	return context.WithValue(ctx, socketKey{}, socket)
}

func (w *watchdog) setWriteDeadline(deadline time.Time) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if !w.cut {
		_ = w.connection.SetWriteDeadline(deadline)
	}
}

func (w *watchdog) uploading() bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.bodyLeft
}

func (w *watchdog) awaitCaller() {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.callersTurn = true; !w.stopped {
		w.timer.Reset(callerPatience)
	}
}

// awaitUpstream takes the error of a read from the caller.
func (w *watchdog) awaitUpstream(read error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.callersTurn = false; errors.Is(read, io.EOF) {
		w.bodyLeft = false
	}
	switch {
	case w.stopped:
	case read != nil && w.bodyLeft:
		w.stopped, w.verdict = true, fault.Invalid.New("the request body ended early")
	default:
		w.timer.Reset(w.timeout)
	}
}

// upload is a request's body, which the transport reads from a goroutine of its own.
type upload struct {
	io.ReadCloser
	watch   *watchdog
	recheck func() error
}

func (u upload) Read(p []byte) (int, error) {
	u.watch.awaitCaller()
	n, err := u.ReadCloser.Read(p)
	if revoked := u.recheck(); revoked != nil {
		u.watch.abort(revoked)
		return 0, revoked
	}
	u.watch.awaitUpstream(err)
	return n, err
}

// download is a response's body. It gives the caller a time to take each piece,
// and the upstream as long as it likes to send the next.
type download struct {
	io.ReadCloser
	watch *watchdog
}

func (d download) Read(p []byte) (int, error) {
	d.watch.setWriteDeadline(time.Time{})
	n, err := d.ReadCloser.Read(p)
	d.watch.setWriteDeadline(time.Now().Add(callerPatience))
	return n, err
}
