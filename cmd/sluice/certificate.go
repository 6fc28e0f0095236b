package main

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"os"
	"sync/atomic"
	"time"
)

const certificateInterval = 2 * time.Second

// certificate is the newest sound pair that two files have held.
type certificate struct {
	certFile, keyFile string
	current           atomic.Pointer[tls.Certificate]
	// tried is what the files held when they were last read.
	tried [2][]byte
}

// load compares contents, since Kubernetes and certbot renew by moving links, which keeps times.
func (c *certificate) load() (changed bool, err error) {
	chain, noChain := os.ReadFile(c.certFile)
	key, noKey := os.ReadFile(c.keyFile)
	if c.current.Load() != nil && bytes.Equal(chain, c.tried[0]) && bytes.Equal(key, c.tried[1]) {
		return false, nil
	}
	c.tried = [2][]byte{chain, key}
	if err := errors.Join(noChain, noKey); err != nil {
		return true, err
	}
	pair, err := tls.X509KeyPair(chain, key)
	if err == nil {
		c.current.Store(&pair)
	}
	return true, err
}

func (c *certificate) get(*tls.ClientHelloInfo) (*tls.Certificate, error) {
	return c.current.Load(), nil
}

// follow takes up renewed files until ctx ends, and at once on a signal.
func (c *certificate) follow(ctx context.Context, signals <-chan os.Signal, logger *slog.Logger) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-signals:
		case <-time.After(certificateInterval):
		}
		if changed, err := c.load(); err != nil {
			logger.Warn("the TLS files have changed and cannot be used, so the old certificate stays", "error", err)
		} else if changed {
			logger.Info("serving a renewed certificate")
		}
	}
}
