package web

import (
	"cmp"
	"context"
	"net"
	"net/http"
	"strings"

	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/ratelimit/guard"
	"github.com/sluice-vault/sluice/web/internal/gateway"
)

// gatewayRoutes are the three ways to guard another API. The upstream, and not
// the route, says whether the callers of the first two need a token.
func (s *server) gatewayRoutes() []route {
	g := &gatewayDoor{s, gateway.NewProxy(cmp.Or(s.Stopping, context.Background()), s.Logger, s.Proxies), gateway.NewChecker(s.Guards, s.Authenticator)}
	return []route{
		on(anyMethod+" "+gateway.ProxyPrefix+":name/*path", public, "Call an upstream through its guards", g.forward).streaming().gateway(),
		on(anyMethod+" "+gateway.ForwardAuthPrefix+":name", public, "Judge a call for nginx, Traefik or Caddy", s.forwardAuth).gateway(),
		on("POST /guards/check", auth.Guards, "Judge a call by its attributes", g.check).gateway(),
		on("POST /guards/report", auth.Guards, "Settle a check with its outcome", g.report).gateway(),
	}
}

// gatewayDoor holds what the gateway keeps between requests.
type gatewayDoor struct {
	*server
	proxy   *gateway.Proxy
	checker *gateway.Checker
}

func (g *gatewayDoor) forward(r *request, _ none) (written, error) {
	call, err := g.proxy.Call(r.catalog, r.Request)
	if err != nil {
		return written{}, err
	}
	if err := g.guardUpstream(r, call); err != nil {
		return written{}, err
	}
	r.liftDeadlines()
	r.proof.upstream, r.proof.under = call.Upstream, r.catalog
	r.watch(nil)
	ctx, proof := r.ctx, r.proof
	return written{}, g.proxy.Forward(ctx, r.Writer, r.Request, gateway.Admitted{
		Call: call, Ticket: r.ticket, RequestID: r.id, IP: r.trail.IP,
		Recheck: func() error { return g.recheck(ctx, proof) },
		Answered: func(status int) {
			r.status = status
			g.settle(r, status)
		},
	})
}

func (g *gatewayDoor) check(r *request, in gateway.Question) (gateway.Decision, error) {
	return g.checker.Check(r.ctx, r.catalog, in, func(upstream *catalog.Upstream, call *guard.Request, ticket *guard.Ticket, err error) {
		r.resource, r.trail.Subject, r.trail.Issuer = catalog.Audited(upstream), call.Subject, call.Issuer
		if call.IP.IsValid() {
			r.trail.IP = call.IP.String()
		}
		r.auditGuards(ticket, err)
	})
}

func (g *gatewayDoor) report(r *request, in gateway.Outcome) (gateway.Standing, error) {
	return g.checker.Report(r.ctx, in)
}

// guardUpstream authenticates a call as its upstream asks, and passes it through the guards.
func (s *server) guardUpstream(r *request, call gateway.Call) error {
	r.resource = catalog.Audited(call.Upstream)
	failure := s.identifyCaller(r, call.Upstream)
	attributes := r.attributes()
	attributes.AuthenticationFailed = failure != nil
	call.DescribeIn(attributes)
	return cmp.Or(s.guard(r, attributes), failure)
}

func (s *server) identifyCaller(r *request, upstream *catalog.Upstream) error {
	if _, offered := bearerToken(r.Request.Header); !offered && upstream.Auth == catalog.AuthOptional || upstream.Auth == catalog.AuthNone {
		return nil
	}
	return s.authenticate(r)
}

// forwardAuth answers a proxy that asks before it forwards a call. That proxy
// tells nothing of the response, so what is reserved here stands.
func (s *server) forwardAuth(r *request, _ none) (written, error) {
	call, err := gateway.AskedCall(r.catalog, r.Request)
	if err != nil {
		return written{}, err
	}
	if !call.Preflight {
		if err := s.guardUpstream(r, call); err != nil {
			return written{}, err
		}
		r.ticket.Abandon()
	}
	r.announceGuards()
	r.Writer.Header().Set("Cache-Control", "no-store")
	r.Writer.WriteHeader(http.StatusOK)
	return written{}, nil
}

// allowOrigin lets a page read the reply, whatever that will be. It answers a preflight, and then returns true.
func (s *server) allowOrigin(w http.ResponseWriter, r *http.Request, path string) (answered bool) {
	switch {
	case strings.HasPrefix(path, gateway.ProxyPrefix):
		return gateway.OriginsOf(s.Catalog.Snapshot(), path, gateway.ProxyPrefix).Allow(w, r)
	case strings.HasPrefix(path, gateway.ForwardAuthPrefix):
		gateway.OriginsOf(s.Catalog.Snapshot(), path, gateway.ForwardAuthPrefix).Expose(w, r)
		return false
	default:
		return s.Origins.Allow(w, r)
	}
}

// ConnContext is for the field of that name in an [http.Server]. With it, a
// stream whose reader has stalled cannot hold up a server that is stopping.
func ConnContext(ctx context.Context, conn net.Conn) context.Context {
	return gateway.WithSocket(ctx, conn)
}
