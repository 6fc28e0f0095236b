package node

import (
	"context"
	"time"

	"github.com/sluice-vault/sluice/internal/script"
	"github.com/sluice-vault/sluice/internal/watch/metrics"
	"github.com/sluice-vault/sluice/internal/watch/webhook"
	"github.com/sluice-vault/sluice/ratelimit/breaker"
)

// openObservers sets up metrics, and the webhook if there is one.
func (n *Node) openObservers(config Config, scripts *script.Engine) (err error) {
	guardBreakers := func() map[string]breaker.State { return n.Guards.Breakers(n.Catalog.Snapshot().Guards) }
	n.Metrics = metrics.New(guardBreakers, scripts.Breakers)
	n.Gate.TimeScript, n.Guards.Uncounted = n.Metrics.Script, n.Metrics.Uncounted
	n.Sources.Observe(n.Metrics.Source)
	if config.Webhook.URL != "" {
		n.Webhook, err = webhook.New(config.Webhook, n.Logger)
	}
	return err
}

func (n *Node) flushAudit(ctx context.Context) (more bool, err error) {
	err = n.Audit.Flush(ctx)
	return n.Audit.Due(), err
}

// trimAudit returns the job that deletes the entries that are older than the retention.
func (n *Node) trimAudit(retention time.Duration) job {
	return func(ctx context.Context) (bool, error) { return n.Store.TrimAudit(ctx, time.Now().Add(-retention)) }
}
