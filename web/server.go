package web

import (
	"cmp"
	"context"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/sluice-vault/sluice/accessor"
	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/auth/clientip"
	"github.com/sluice-vault/sluice/internal/auth/origins"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/source"
	"github.com/sluice-vault/sluice/internal/watch/metrics"
	"github.com/sluice-vault/sluice/internal/watch/webhook"
	"github.com/sluice-vault/sluice/mutator"
	"github.com/sluice-vault/sluice/policy"
	"github.com/sluice-vault/sluice/ratelimit/guard"
	"github.com/sluice-vault/sluice/storage"
	"github.com/sluice-vault/sluice/token"
	"github.com/sluice-vault/sluice/web/internal/console"
	"github.com/sluice-vault/sluice/web/internal/gateway"
	"github.com/sluice-vault/sluice/web/internal/mcp"
	"github.com/sluice-vault/sluice/web/internal/report"
	"github.com/sluice-vault/sluice/web/internal/usage"
	"github.com/sluice-vault/sluice/web/internal/userclouds"
	"github.com/sluice-vault/sluice/web/internal/users"
)

// Config is what the API is served from.
type Config struct {
	Store         *storage.Store
	Catalog       *catalog.Catalog
	Gate          *policy.Gate
	Authenticator *auth.Authenticator
	Guards        *guard.Engine
	Audit         *audit.Log
	Metrics       *metrics.Metrics
	// Sources are the databases that queries read.
	Sources source.Set
	// Webhook is nil if there is none.
	Webhook *webhook.Sender
	Logger  *slog.Logger
	Proxies clientip.Proxies
	// Origins are those whose pages may call the API.
	Origins *origins.List
	// Stopping, if it is set, is done once the server begins to stop.
	Stopping context.Context
	// PublicURL is where clients reach the server.
	PublicURL string
	// FreeWalk is how long after its first call a walk's pages are free.
	FreeWalk time.Duration
	// MaxInFlight is how many requests are handled at once, or 0 for the default.
	// Admins' own routes and sign-ins each have as many again.
	MaxInFlight int
	// Ready returns an Unavailable fault if a request could not be served now.
	Ready func(context.Context) error
	// SaveJournal stores what guards have logged so far.
	SaveJournal func(context.Context) error
	// IgnoreOwnGuards is the way back in after a guard that stops admins from signing in.
	IgnoreOwnGuards bool
}

type server struct {
	Config
	accessors  *accessor.Service
	mutators   *mutator.Service
	tokens     *token.Service
	users      users.Directory
	usage      usage.Service
	reports    *report.Service
	mcp        *mcp.Server
	capacities capacities
}

// New returns the handler of the API and the console.
func New(config Config) http.Handler {
	s := &server{Config: config, mutators: mutator.New(config.Store), tokens: token.New(config.Store), mcp: mcp.New()}
	s.capacities = newCapacities(int64(cmp.Or(config.MaxInFlight, defaultMaxInFlight)))
	s.accessors = accessor.New(config.Store, s.tokens, config.FreeWalk)
	s.accessors.Sources = config.Sources
	s.users = users.Directory{Accessors: s.accessors, Mutators: s.mutators}
	s.reports = report.New(s.Store, s.Audit, s.Authenticator.Issuer())
	s.usage = usage.Service{Catalog: s.Catalog, Gate: s.Gate, Guards: s.Guards, OwnIssuer: s.Authenticator.Issuer(), Log: s.auditEntries, LongestCall: requestTimeout}

	releaseMode.Do(func() { gin.SetMode(gin.ReleaseMode) })
	router := gin.New()
	router.HandleMethodNotAllowed, router.RedirectTrailingSlash = true, false
	var subtrees []subtree
	for _, route := range s.routes() {
		if route.method == anyMethod {
			subtrees = append(subtrees, s.subtree(route))
		} else {
			router.Handle(route.method, route.path, s.serve(route))
		}
	}
	router.NoRoute(s.serve(on("", public, "", noRoute)))
	router.NoMethod(s.serve(on("", public, "", func(r *request, _ none) (none, error) {
		return none{}, wrongMethod.New("this route takes %s", r.Writer.Header().Get("Allow"))
	})))
	api := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		path := gateway.PathAsSent(r.URL)
		if s.allowOrigin(w, r, path) {
			return
		}
		for _, tree := range subtrees {
			if strings.HasPrefix(path, tree.prefix) {
				tree.ServeHTTP(w, r)
				return
			}
		}
		userclouds.CorrectURL(r, s.Catalog.Snapshot())
		// Clients join a base URL and a path carelessly, and a redirect would lose a POST's body.
		r.URL.Path = "/" + strings.Trim(r.URL.Path, "/")
		router.ServeHTTP(w, r)
	})
	return console.Wrap(api, console.Options{PublicURL: config.PublicURL, Prefix: pathOf(config.PublicURL)})
}

func noRoute(r *request, _ none) (none, error) {
	return none{}, cmp.Or(userclouds.Unsupported(r.Request.URL.Path), fault.NotFound.New("there is no such route"))
}

// subtree serves all below a prefix, by any method and with the path untouched.
type subtree struct {
	prefix string
	http.Handler
}

// subtree makes a router with no routes, since gin matches only the methods that it is given.
func (s *server) subtree(rt route) subtree {
	router := gin.New()
	// Until the header is sent, gin would give an empty 404 a body.
	router.NoRoute(s.serve(rt), func(c *gin.Context) { c.Writer.WriteHeaderNow() })
	prefix, _, _ := strings.Cut(rt.path, ":")
	return subtree{prefix, router}
}

// releaseMode guards gin's one global, which would otherwise print every route.
var releaseMode sync.Once

func (s *server) routes() []route {
	return slices.Concat(
		s.healthRoutes(), s.signInRoutes(), s.executeRoutes(), s.tokenRoutes(), s.mcpRoutes(),
		s.definitionRoutes(), s.queryRoutes(), s.trialRoutes(), s.clientRoutes(), s.issuerRoutes(),
		s.userRoutes(), s.retentionRoutes(), s.explainRoutes(), s.guardAdminRoutes(), s.gatewayRoutes(), s.keyRoutes(),
		s.auditRoutes(), s.metricsRoutes(), s.manifestRoutes(), s.importRoutes(), s.openAPIRoutes(),
	)
}
