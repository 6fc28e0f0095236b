package sluicetest

import (
	"context"
	"net"
	"net/http"
	"sync"
	"testing"
)

// pipeListener is a listener whose connections are in memory, and look like loopback ones.
type pipeListener struct {
	accepted chan net.Conn
	closed   chan struct{}
	close    sync.Once
}

func overPipes(testing.TB) (net.Listener, *http.Transport) {
	pipes := &pipeListener{accepted: make(chan net.Conn), closed: make(chan struct{})}
	return pipes, &http.Transport{DialContext: pipes.dial}
}

func (l *pipeListener) dial(context.Context, string, string) (net.Conn, error) {
	client, server := net.Pipe()
	select {
	case l.accepted <- loopbackConn{server}:
		return client, nil
	case <-l.closed:
		return nil, net.ErrClosed
	}
}

func (l *pipeListener) Accept() (net.Conn, error) {
	select {
	case conn := <-l.accepted:
		return conn, nil
	case <-l.closed:
		return nil, net.ErrClosed
	}
}

func (l *pipeListener) Close() error {
	l.close.Do(func() { close(l.closed) })
	return nil
}

func (*pipeListener) Addr() net.Addr { return loopbackConn{}.RemoteAddr() }

type loopbackConn struct{ net.Conn }

func (loopbackConn) RemoteAddr() net.Addr { return &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1), Port: 1} }
