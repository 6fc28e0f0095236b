package web

import (
	"time"

	"github.com/sluice-vault/sluice/internal/auth"
)

func (s *server) metricsRoutes() []route {
	return []route{on("GET /metrics", auth.Audit, "Give metrics to Prometheus", func(r *request, _ none) (written, error) {
		s.Metrics.Handler.ServeHTTP(r.Writer, r.Request)
		return written{}, nil
	})}
}

// observe passes a finished request on to metrics and the webhook.
func (s *server) observe(r *request, took time.Duration) {
	s.Metrics.Request(r.route.method, r.route.path, r.outcome(), took)
	for _, entry := range r.trail.Entries {
		if s.Metrics.Entry(entry); s.Webhook != nil {
			s.Webhook.Notify(entry)
		}
	}
}
