// Package node puts one running Sluice together: the store, the engines on top
// of it, its background work and its HTTP handler.
package node

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/auth/clientip"
	"github.com/sluice-vault/sluice/internal/auth/origins"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/keyring"
	"github.com/sluice-vault/sluice/internal/script"
	"github.com/sluice-vault/sluice/internal/source"
	"github.com/sluice-vault/sluice/internal/watch/webhook"
	"github.com/sluice-vault/sluice/policy"
	"github.com/sluice-vault/sluice/ratelimit"
	"github.com/sluice-vault/sluice/ratelimit/guard"
	"github.com/sluice-vault/sluice/storage"
	"github.com/sluice-vault/sluice/web"
)

const (
	defaultTokenTTL     = time.Hour
	defaultFreeWalk     = 10 * time.Minute
	readyTimeout        = 2 * time.Second
	maintenanceInterval = 5 * time.Second
)

// Config is a node's settings. Only the first three are required.
type Config struct {
	Folder    string
	MasterKey keyring.MasterKey
	Logger    *slog.Logger

	// DatabaseURL names a store in PostgreSQL, in place of Folder.
	DatabaseURL string
	RedisURL    string
	// RedisClock replaces Redis's own, for tests.
	RedisClock func() time.Time
	// AllowPerNodeLimits lets the node join others that it shares no counters with.
	AllowPerNodeLimits bool

	// Sources are the URLs of the databases that queries read, by name.
	Sources map[string]string

	PublicURL       string
	Proxies         clientip.Proxies
	Origins         *origins.List
	AllowedHosts    []string
	TokenTTL        time.Duration
	FreeWalk        time.Duration
	IgnoreOwnGuards bool
	MaxInFlight     int
	// AuditRetention is 0 to keep entries for ever.
	AuditRetention time.Duration
	// AuditBeforeReply has every signed-in call's entry on disk before its reply.
	AuditBeforeReply bool
	Webhook          webhook.Target
	// Stopping, if it is set, is done once the server begins to stop.
	Stopping context.Context
	// Counters replaces the node's own, in memory or in Redis.
	Counters ratelimit.Counters
}

// OpenStore opens the store that the settings name, and makes it if there is none.
func (c Config) OpenStore(ctx context.Context) (*storage.Store, error) {
	if c.DatabaseURL != "" {
		return storage.OpenPostgres(ctx, c.DatabaseURL, c.MasterKey)
	}
	return storage.OpenSQLite(ctx, c.Folder, c.MasterKey)
}

// Node is one running Sluice.
type Node struct {
	web.Config
	Handler http.Handler

	redis *ratelimit.Redis // nil if there is none
	jobs  sync.WaitGroup
	// closers run last first.
	closers []func()
}

// Open starts a node.
func Open(ctx context.Context, config Config) (_ *Node, err error) {
	n := &Node{Config: web.Config{
		Logger: config.Logger, Proxies: config.Proxies, PublicURL: config.PublicURL, FreeWalk: cmp.Or(config.FreeWalk, defaultFreeWalk),
		IgnoreOwnGuards: config.IgnoreOwnGuards, MaxInFlight: config.MaxInFlight, Origins: config.Origins, Stopping: config.Stopping,
	}}
	defer func() {
		if err != nil {
			n.Close()
		}
	}()

	scripts, err := script.NewEngine(script.Options{AllowedHosts: config.AllowedHosts})
	if err != nil {
		return nil, err
	}
	n.onClose(scripts.Close)
	if n.Sources, err = source.Open(config.Sources); err != nil {
		return nil, err
	}
	n.onClose(n.Sources.Close)
	if n.Store, err = config.OpenStore(ctx); err != nil {
		return nil, err
	}
	n.onClose(func() { n.report("close the store", n.Store.Close()) })
	config.TokenTTL = cmp.Or(config.TokenTTL, defaultTokenTTL)
	if err := n.Store.RecordLifetimes(ctx, config.TokenTTL, n.FreeWalk); err != nil {
		return nil, err
	}
	if n.Catalog, err = catalog.Open(ctx, n.Store, scripts); err != nil {
		return nil, err
	}
	n.Catalog.Lost = n.reportLoss
	counters, err := n.openCounters(ctx, config)
	if err != nil {
		return nil, err
	}
	member, err := n.join(ctx, config)
	if err != nil {
		return nil, err
	}
	n.onClose(func() { n.report("leave the list of nodes", member.leave()) })
	if !member.sole {
		n.Catalog.Spread, n.Catalog.Lockouts.Spread = member.spread, member.spreadLockouts
	}
	n.Gate = policy.NewGate(counters.thresholds, scripts)
	n.Guards = guard.NewEngine(counters.guards, counters.instance)
	journal := &journal{node: n}
	if err := journal.restore(ctx); err != nil {
		return nil, fmt.Errorf("restore the counts of guards: %w", err)
	}
	n.SaveJournal = journal.save
	n.onClose(func() { n.report("store the counts of guards", journal.save(ctx)) })
	n.Authenticator = auth.New(auth.Options{
		Issuer: "urn:sluice:" + n.Store.ID().String(), Keys: n.Store.Keys(), TokenTTL: config.TokenTTL, Logger: config.Logger,
	})
	n.Audit = audit.NewLog(n.Store)
	n.Audit.BeforeReply = config.AuditBeforeReply
	n.onClose(func() { n.report("write the audit log", n.Audit.Flush(ctx)) })
	if err := n.openObservers(config, scripts); err != nil {
		return nil, err
	}
	n.Ready = n.ready
	n.Handler = web.New(n.Config)

	background, stop := context.WithCancel(context.WithoutCancel(ctx))
	n.onClose(func() { stop(); n.jobs.Wait() })
	n.repeat(background, "follow the store's changes", followInterval, member.follow)
	n.repeat(background, "maintain the store", maintenanceInterval, member.ifLeading(n.Store.Maintain))
	n.repeat(background, "write the audit log", audit.FlushInterval, n.flushAudit)
	n.repeat(background, "store the counts of guards", journalInterval, atOnce(journal.save))
	if !member.sole {
		n.repeat(background, "retire a signing key again", renewInterval, n.retireAgain)
	}
	if config.AuditRetention > 0 {
		n.repeat(background, "delete old audit entries", maintenanceInterval, member.ifLeading(n.trimAudit(config.AuditRetention)))
	}
	if n.Webhook != nil {
		n.jobs.Go(func() { n.Webhook.Run(background) })
	}
	return n, nil
}

func (n *Node) ready(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, readyTimeout)
	defer cancel()
	if err := n.Store.Ping(ctx); err != nil {
		return fault.Unavailable.Hide(err, "the store does not answer")
	}
	if err := n.Audit.Err(); err != nil {
		return fault.Unavailable.Hide(err, "the audit log cannot be written")
	}
	if n.redis != nil {
		if err := n.redis.Ping(ctx); err != nil {
			return fault.Unavailable.Hide(err, "Redis does not answer")
		}
	}
	return nil
}

func (n *Node) report(what string, err error) {
	if err != nil {
		n.Logger.Error("failed to "+what, "error", err)
	}
}

func (n *Node) onClose(closer func()) { n.closers = append(n.closers, closer) }

// Close stops the node. Stop sending it requests first.
func (n *Node) Close() {
	for _, closer := range slices.Backward(n.closers) {
		closer()
	}
	n.closers = nil
}
