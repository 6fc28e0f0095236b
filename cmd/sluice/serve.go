package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/url"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"strings"
	"syscall"
	"time"

	"github.com/sluice-vault/sluice/cmd/sluice/internal/demo"
	"github.com/sluice-vault/sluice/internal/auth/clientip"
	"github.com/sluice-vault/sluice/internal/auth/origins"
	"github.com/sluice-vault/sluice/internal/keyring"
	"github.com/sluice-vault/sluice/internal/node"
	"github.com/sluice-vault/sluice/internal/script"
	"github.com/sluice-vault/sluice/internal/text/period"
	"github.com/sluice-vault/sluice/internal/watch/webhook"
)

const (
	// demoTokenTTL keeps the demo's printed commands working.
	demoTokenTTL = 24 * time.Hour
	// advisedSecretLength is the length under which a chosen admin secret draws a warning.
	advisedSecretLength = 16
	ballastBytes        = 24 << 20

	webhookSecretVariable = "SLUICE_WEBHOOK_SECRET"
)

type serveCommand struct {
	Demo bool `help:"Serve a throwaway store of synthetic customers, and print commands to try."`
	storeFlags
	listenFlags
	RedisURL           string          `placeholder:"URL" help:"Redis in which all nodes count calls: redis://, redis+sentinel:// or redis+cluster://."`
	AllowPerNodeLimits bool            `help:"Start beside other nodes without Redis, though that multiplies every limit."`
	PublicURL          string          `placeholder:"URL" help:"URL at which clients reach the server (default from --listen)."`
	TrustedProxies     []string        `placeholder:"CIDR" help:"Proxies whose X-Forwarded-For is believed."`
	CORSOrigins        []string        `name:"cors-origins" placeholder:"ORIGIN" help:"Origins whose pages may call the API from a browser, such as https://app.example.com."`
	AllowedHosts       []string        `placeholder:"HOST" help:"Hosts that networkRequest may call: host, host:port or *.suffix."`
	TokenTTL           time.Duration   `default:"1h" help:"Life of a sign-in token."`
	FreePaging         time.Duration   `default:"10m" help:"How long after an accessor call its further pages are not counted."`
	IgnoreOwnGuards    bool            `help:"Apply no guard to Sluice's own API, to undo one that stops admins from signing in."`
	MaxInFlight        int             `default:"1024" help:"Requests handled at once, a quarter of them for one subject. Others wait for 2 seconds, and then get 503."`
	AuditRetention     period.Duration `default:"90d" help:"How long audit entries are kept, such as 400d or 48h; 0 is for ever."`
	AuditBeforeReply   bool            `help:"Answer no signed-in call before its audit entry is on disk. Reads get slower."`
	WebhookURL         string          `placeholder:"URL" help:"Where to post when a subject trips a limit, signed with SLUICE_WEBHOOK_SECRET."`
	LogLevel           slog.Level      `default:"info" help:"debug, info, warn or error."`
	LogFormat          string          `default:"json" enum:"json,text" help:"json or text."`
}

func (c *serveCommand) Validate() error {
	// net.Listen would take an empty address, as from an empty variable, for every interface.
	_, port, _ := net.SplitHostPort(c.Listen)
	switch {
	case port == "":
		return errors.New("--listen must be HOST:PORT, such as 127.0.0.1:8080")
	case c.PublicURL != "" && !isBaseURL(c.PublicURL):
		return errors.New("--public-url must be an http or https URL with no query, such as https://sluice.example.com")
	case c.TokenTTL < time.Second:
		return errors.New("--token-ttl must be a second or more")
	case c.MaxInFlight < 1:
		return errors.New("--max-in-flight must be 1 or more")
	case c.FreePaging <= 0:
		return errors.New("--free-paging must be more than 0")
	}
	return c.storeFlags.Validate()
}

func isBaseURL(text string) bool {
	parsed, err := url.Parse(text)
	return err == nil && (parsed.Scheme == "http" || parsed.Scheme == "https") &&
		parsed.Hostname() != "" && parsed.User == nil && !strings.ContainsAny(text, "?#' ")
}

func (c *serveCommand) Run(ctx context.Context, term terminal) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	// Process managers and log rotators send this to mean "reload".
	hangUps := make(chan os.Signal, 1)
	signal.Notify(hangUps, syscall.SIGHUP)
	defer signal.Stop(hangUps)
	log := &logBuffer{out: term.log}
	defer log.flush()
	config := node.Config{
		Logger: c.logger(log), AllowedHosts: c.AllowedHosts, TokenTTL: c.TokenTTL, FreeWalk: c.FreePaging,
		IgnoreOwnGuards: c.IgnoreOwnGuards, MaxInFlight: c.MaxInFlight, AuditRetention: time.Duration(c.AuditRetention),
		AuditBeforeReply: c.AuditBeforeReply, Stopping: ctx,
	}
	admin, err := adminFromEnvironment()
	if err != nil {
		return err
	}
	if config.Origins, err = origins.Parse(c.CORSOrigins); err != nil {
		return fmt.Errorf("--cors-origins: %w", err)
	}
	if config.Proxies, err = clientip.ParseProxies(c.TrustedProxies); err != nil {
		return fmt.Errorf("--trusted-proxies: %w", err)
	}
	if err := checkAllowedHosts(c.AllowedHosts); err != nil {
		return fmt.Errorf("--allowed-hosts: %w", err)
	}
	// Listening comes first: a taken port must not leave a new store whose admin secret nobody saw.
	listener, localURL, err := c.listen(ctx, hangUps, config.Logger)
	if err != nil {
		return err
	}
	defer listener.Close()
	config.PublicURL = strings.TrimSuffix(cmp.Or(c.PublicURL, localURL), "/")

	if c.Demo {
		if config.Folder, err = os.MkdirTemp("", "sluice-demo-"); err != nil {
			return err
		}
		defer os.RemoveAll(config.Folder)
		config.MasterKey, config.TokenTTL = keyring.NewMasterKey(), max(c.TokenTTL, demoTokenTTL)
		config.Sources, err = demo.Sources(ctx, config.Folder)
	} else {
		err = c.connect(ctx, &config, term)
	}
	if err != nil {
		return err
	}
	n, err := node.Open(ctx, config)
	if err != nil {
		return err
	}
	defer n.Close()

	if err := welcome(ctx, n, admin, term); err != nil {
		return err
	}
	if c.Demo {
		if err := demo.Load(ctx, n, term.out); err != nil {
			return fmt.Errorf("load the demo: %w", err)
		}
	}
	debug.FreeOSMemory() // Starting leaves garbage that an idle server would hold for minutes.
	// The live heap is small, so the collector would run many times a second. Memory
	// that is never touched spaces the runs out, and takes up none of the machine's.
	ballast := make([]byte, ballastBytes)
	defer runtime.KeepAlive(ballast)
	config.Logger.Info("listening", "url", localURL)
	return serveUntilDone(ctx, listener, n.Handler, config.Logger)
}

// connect adds the settings that the demo leaves out, since its environment may hold them for a real server.
func (c *serveCommand) connect(ctx context.Context, config *node.Config, term terminal) (err error) {
	config.RedisURL, config.AllowPerNodeLimits = c.RedisURL, c.AllowPerNodeLimits
	if config.Sources, err = sourcesFromEnvironment(); err != nil {
		return err
	}
	if config.Webhook.URL = c.WebhookURL; c.WebhookURL != "" {
		if config.Webhook.Secret, err = secretIn(webhookSecretVariable); err != nil {
			return err
		}
		if _, err := webhook.New(config.Webhook, config.Logger); err != nil {
			return fmt.Errorf("--webhook-url and %s: %w", webhookSecretVariable, err)
		}
	}
	return c.locate(ctx, config, term)
}

// checkAllowedHosts finds a mistake before a new store's master key is made.
func checkAllowedHosts(hosts []string) error {
	engine, err := script.NewEngine(script.Options{AllowedHosts: hosts})
	if err == nil {
		engine.Close()
	}
	return err
}

func (c *serveCommand) logger(out io.Writer) *slog.Logger {
	options := &slog.HandlerOptions{Level: c.LogLevel}
	if c.LogFormat == "text" {
		return slog.New(slog.NewTextHandler(out, options))
	}
	return slog.New(slog.NewJSONHandler(out, options))
}

// welcome gives a new store its admin.
func welcome(ctx context.Context, n *node.Node, given node.Credentials, term terminal) error {
	admin, created, err := n.EnsureAdmin(ctx, given)
	switch {
	case err != nil:
		return fmt.Errorf("make the first admin client: %w", err)
	case created && given.Secret == "":
		printCredentials(term, admin)
	case created && len(given.Secret) < advisedSecretLength:
		n.Logger.Warn(adminSecretVariable + " is short enough to guess; `sluice reset-admin` replaces it with a random one")
	case !created && given.Secret != "":
		if _, err := n.Authenticator.SignIn(n.Catalog.Snapshot().Trust, admin.ID, admin.Secret); err != nil {
			n.Logger.Warn(adminSecretVariable + " is read at the first start only, and is not a client's secret; remove it if the secret was rotated, or replace a lost one with `sluice reset-admin`")
		}
	}
	return nil
}
