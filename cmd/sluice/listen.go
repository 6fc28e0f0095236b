package main

import (
	"context"
	"crypto/tls"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"os"
	"strconv"
	"time"

	"github.com/sluice-vault/sluice/web"
)

const (
	headerTimeout  = 10 * time.Second
	readTimeout    = 30 * time.Second
	writeTimeout   = 60 * time.Second
	idleTimeout    = 2 * time.Minute
	maxHeaderBytes = 64 << 10
	// shutdownTimeout lets any request under way reach its own time limit.
	shutdownTimeout = 35 * time.Second
)

type listenFlags struct {
	Listen  string `default:"127.0.0.1:8080" placeholder:"HOST:PORT" help:"Address to listen on (default ${default})."`
	TLSCert string `name:"tls-cert" and:"tls" placeholder:"FILE" help:"Certificate chain in PEM, to serve HTTPS."`
	TLSKey  string `name:"tls-key" and:"tls" placeholder:"FILE" help:"Its private key."`
}

// listen returns the listener, and a URL that reaches it from this machine. Until
// ctx ends it follows the TLS files, which a signal has it read at once.
func (f listenFlags) listen(ctx context.Context, signals <-chan os.Signal, logger *slog.Logger) (net.Listener, string, error) {
	var secure *tls.Config
	if f.TLSCert != "" || f.TLSKey != "" {
		files := &certificate{certFile: f.TLSCert, keyFile: f.TLSKey}
		if _, err := files.load(); err != nil {
			return nil, "", fmt.Errorf("--tls-cert and --tls-key: %w", err)
		}
		go files.follow(ctx, signals, logger)
		secure = &tls.Config{GetCertificate: files.get, MinVersion: tls.VersionTLS12, NextProtos: []string{"h2", "http/1.1"}}
	}
	listener, err := net.Listen("tcp", f.Listen)
	if err != nil {
		return nil, "", fmt.Errorf("%w; choose another address with --listen", err)
	}
	address := listener.Addr().(*net.TCPAddr)
	host, _, _ := net.SplitHostPort(f.Listen)
	if address.IP.IsUnspecified() {
		host = "localhost"
	}
	hostPort := net.JoinHostPort(host, strconv.Itoa(address.Port))
	if secure != nil {
		return tls.NewListener(listener, secure), "https://" + hostPort, nil
	}
	return listener, "http://" + hostPort, nil
}

// serveUntilDone serves until ctx ends, and then lets the requests under way finish.
func serveUntilDone(ctx context.Context, listener net.Listener, handler http.Handler, logger *slog.Logger) error {
	server := &http.Server{
		Handler: handler, ConnContext: web.ConnContext, ErrorLog: slog.NewLogLogger(logger.Handler(), slog.LevelWarn), MaxHeaderBytes: maxHeaderBytes,
		ReadHeaderTimeout: headerTimeout, ReadTimeout: readTimeout, WriteTimeout: writeTimeout, IdleTimeout: idleTimeout,
	}
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
	}
	logger.Info("shutting down")
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), shutdownTimeout)
	defer cancel()
	if server.Shutdown(grace) != nil {
		logger.Warn("closing the connections that are still open")
		return server.Close()
	}
	return nil
}
