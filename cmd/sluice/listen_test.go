package main

import (
	"bufio"
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sluice-vault/sluice/internal/sluicetest/shop"
)

// selfSign writes a certificate for 127.0.0.1 and its key, and returns roots that trust it.
func selfSign(t *testing.T) (certFile, keyFile string, roots *x509.CertPool) {
	t.Helper()
	public, private, err := ed25519.GenerateKey(nil)
	must(t, err)
	template := &x509.Certificate{IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, NotAfter: time.Now().Add(time.Hour)}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	must(t, err)
	key, err := x509.MarshalPKCS8PrivateKey(private)
	must(t, err)

	certFile, keyFile, roots = filepath.Join(t.TempDir(), "cert.pem"), filepath.Join(t.TempDir(), "key.pem"), x509.NewCertPool()
	certPEM := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate})
	must(t, os.WriteFile(certFile, certPEM, 0o600))
	must(t, os.WriteFile(keyFile, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}), 0o600))
	roots.AppendCertsFromPEM(certPEM)
	return certFile, keyFile, roots
}

func TestTLSServesBothVersionsOfHTTPAndNothingInTheClear(t *testing.T) {
	t.Parallel()
	certFile, keyFile, roots := selfSign(t)
	server := serve(t, "--data", t.TempDir(), "--tls-cert", certFile, "--tls-key", keyFile)

	for _, want := range []string{"HTTP/1.1", "HTTP/2.0"} {
		server.client.Transport = &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}, ForceAttemptHTTP2: want == "HTTP/2.0"}
		response, err := server.client.Get(server.url + "/healthz")
		must(t, err)
		if response.Body.Close(); response.Proto != want {
			t.Errorf("got %s, want %s", response.Proto, want)
		}
		server.call(server.signInAsPrinted(), "GET", purposes, "", 200)
		server.client.CloseIdleConnections()
	}

	server.url = strings.Replace(server.url, "https:", "http:", 1)
	wantTexts(t, server.call("", "GET", "/healthz", "", 400), "HTTPS server")
}

func TestRenewedTLSFilesAreServedAndBrokenOnesAreNot(t *testing.T) {
	t.Parallel()
	certFile, keyFile, oldRoots := selfSign(t)
	server := serve(t, "--data", t.TempDir(), "--tls-cert", certFile, "--tls-key", keyFile)
	wantTrustedBy := func(roots *x509.CertPool) {
		t.Helper()
		server.client.Transport = &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}, DisableKeepAlives: true}
		server.call("", "GET", "/healthz", "", 200)
	}
	newCert, newKey, newRoots := selfSign(t)
	must(t, os.Rename(newCert, certFile))
	server.awaitLog("the old certificate stays")
	wantTrustedBy(oldRoots)
	must(t, os.Rename(newKey, keyFile))
	server.awaitLog("renewed certificate")
	wantTrustedBy(newRoots)
}

func TestShutdownEndsAStreamAndLetsASlowReplyFinish(t *testing.T) {
	t.Parallel()
	streamEnded := make(chan struct{})
	upstream := shop.Serve(t, func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/file" {
			w.Header().Set("Content-Length", "4")
		}
		w.(http.Flusher).Flush()
		select {
		case <-streamEnded:
			fmt.Fprint(w, "file")
		case <-r.Context().Done():
		}
	})
	server := serve(t, "--data", t.TempDir())
	server.call(server.signInAsPrinted(), "POST", "/admin/upstreams", `{"name": "news", "auth": "none", "url": "`+upstream+`"}`, 201)
	file := make(chan string)
	go func() { file <- server.call("", "GET", "/proxy/news/file", "", 200) }()
	events, err := server.client.Get(server.url + "/proxy/news/events")
	must(t, err)
	defer events.Body.Close()
	time.Sleep(time.Second)

	server.signal()
	if _, err := io.ReadAll(events.Body); err == nil {
		t.Error("the stream seemed to end as it should")
	}
	close(streamEnded)
	wantTexts(t, <-file, "file")
	if server.wantExit(0); strings.Contains(server.log.String(), "still open") {
		t.Errorf("the stream held the server to its limit:\n%s", &server.log)
	}
}

// stallingConn stops reading once it is told to, as a process that is paused does.
type stallingConn struct {
	net.Conn
	stalled *atomic.Bool
	resume  <-chan struct{}
}

func (c stallingConn) Read(p []byte) (int, error) {
	if c.stalled.Load() {
		<-c.resume
	}
	return c.Conn.Read(p)
}

func TestShutdownEndsAStreamOverHTTP2WhoseReaderHasStalled(t *testing.T) {
	t.Parallel()
	upstream := shop.Serve(t, func(w http.ResponseWriter, r *http.Request) {
		for event := make([]byte, 1<<16); r.Context().Err() == nil; {
			_, _ = w.Write(event)
		}
	})
	certFile, keyFile, roots := selfSign(t)
	server, stalled := serve(t, "--data", t.TempDir(), "--tls-cert", certFile, "--tls-key", keyFile), new(atomic.Bool)
	server.client.Transport = &http.Transport{
		TLSClientConfig: &tls.Config{RootCAs: roots}, ForceAttemptHTTP2: true,
		HTTP2: &http.HTTP2Config{MaxReceiveBufferPerStream: 1 << 30, MaxReceiveBufferPerConnection: 1 << 30},
		DialContext: func(_ context.Context, network, address string) (net.Conn, error) {
			conn, err := net.Dial(network, address)
			return stallingConn{conn, stalled, t.Context().Done()}, err
		},
	}
	server.call(server.signInAsPrinted(), "POST", "/admin/upstreams", `{"name": "news", "auth": "none", "url": "`+upstream+`"}`, 201)
	events, err := server.client.Get(server.url + "/proxy/news/events")
	must(t, err)
	defer events.Body.Close()
	stalled.Store(true)
	if server.stop(); strings.Contains(server.log.String(), "still open") {
		t.Errorf("the stream held the server to its limit:\n%s", &server.log)
	}
}

func TestShutdownLetsAWriteUnderWayFinish(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	server := serve(t, "--data", data)
	token := server.signInAsPrinted()
	conn, err := net.Dial("tcp", strings.TrimPrefix(server.url, "http://"))
	must(t, err)
	defer conn.Close()
	replies := bufio.NewReader(conn)
	wantStatus := func(want int) {
		t.Helper()
		response, err := http.ReadResponse(replies, nil)
		must(t, err)
		if response.Body.Close(); response.StatusCode != want {
			t.Fatalf("got %s, want %d", response.Status, want)
		}
	}

	// 100 Continue shows that the handler has begun, and is waiting for the body.
	fmt.Fprintf(conn, "POST %s HTTP/1.1\r\nHost: sluice\r\nAuthorization: Bearer %s\r\nExpect: 100-continue\r\nContent-Length: %d\r\n\r\n",
		purposes, token, len(newPurpose))
	wantStatus(http.StatusContinue)
	server.signal()
	server.awaitLog("shutting down")
	_, err = io.WriteString(conn, newPurpose)
	must(t, err)
	wantStatus(http.StatusCreated)
	server.wantExit(0)

	wantTexts(t, serve(t, "--data", data).call(token, "GET", purposes, "", 200), "Sending parcels")
}

func TestHugeHeadersAreRefused(t *testing.T) {
	t.Parallel()
	serve(t, "--data", t.TempDir()).call(strings.Repeat("a", 2*maxHeaderBytes), "GET", "/healthz", "", 431)
}
