package console

import (
	"net/http"
	"net/url"
	"strings"
)

const (
	home       = "/console"
	signInPath = home + "/sign-in"

	maxFormBytes = 1 << 20

	contentSecurityPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; " +
		"form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)

// Options are the console's settings.
type Options struct {
	// PublicURL is where browsers reach the server. If it is https, the cookie is
	// Secure even when a proxy passes requests on over plain HTTP.
	PublicURL string
	// Prefix is that URL's path, escaped and with no slash at its end.
	Prefix string
}

type console struct {
	api       http.Handler
	public    url.URL
	prefix    prefix
	origins   http.CrossOriginProtection
	templates templateCache
}

// handler serves one page. An error that it returns is shown in the page's place.
type handler func(*visit) error

// Wrap serves the console, and passes every other request on to the API.
func Wrap(api http.Handler, options Options) http.Handler {
	c := &console{api: api, prefix: prefix(options.Prefix)}
	if public, err := url.Parse(options.PublicURL); err == nil && public.Host != "" {
		c.public = *public
		// A proxy may rewrite Host. This fails only for a URL without a scheme, which then gains no trust.
		_ = c.origins.AddTrustedOrigin(public.Scheme + "://" + public.Host)
	}
	router := c.router()
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r = c.prefix.strip(r); !isOurs(r.URL.Path) {
			api.ServeHTTP(w, r)
			return
		}
		protect(w.Header())
		router.ServeHTTP(w, r)
	})
}

func isOurs(path string) bool { return path == home || strings.HasPrefix(path, home+"/") }

func (c *console) router() http.Handler {
	router := http.NewServeMux()
	router.HandleFunc("GET /console/assets/{name}", serveAsset)
	router.Handle("GET /console/{$}", http.RedirectHandler(c.prefix.before(home), http.StatusSeeOther))
	router.Handle("GET "+signInPath, c.serve(showSignIn))
	router.Handle("POST "+signInPath, c.serve(signIn))
	router.Handle("POST /console/sign-out", c.serve(signOut))

	route := func(pattern string, handle handler) { router.Handle(pattern, c.serve(forAdmins(handle))) }
	route("GET /console", showOverview)
	route("GET /console/audit", showAudit)
	route("GET /console/audit/export", exportAudit)
	route("GET /console/subjects", showSubjects)
	route("POST /console/subjects/suspend", suspend)
	route("POST /console/subjects/lift", liftSuspension)
	route("POST /console/subjects/reset", resetCounters)
	route("GET /console/incident", showIncident)
	route("GET /console/incident/export", exportIncident)
	route("GET /console/people", showPeople)
	route("POST /console/people", showPeople)
	route("GET /console/people/{id}", showPerson)
	route("GET /console/people/{id}/export", exportPerson)
	route("POST /console/people/{id}/erase", erasePerson)
	route("GET /console/accessors/{id}/run", runAccessor)
	route("POST /console/accessors/{id}/run", runAccessor)
	route("GET /console/queries/{id}/run", runQuery)
	route("POST /console/queries/{id}/run", runQuery)
	policySection().mount(route)
	templateSection().mount(route)
	accessorSection().mount(route)
	querySection().mount(route)
	mutatorSection().mount(route)
	columnSection().mount(route)
	guardSection().mount(route)
	purposeSection().mount(route)
	transformerSection().mount(route)
	upstreamSection().mount(route)
	issuerSection().mount(route)
	mountClients(route)
	route("/console/", func(*visit) error { return errNoSuchPage })
	return router
}

func protect(header http.Header) {
	header.Set("Content-Security-Policy", contentSecurityPolicy)
	// Pages under /proxy share this origin, and must not hold a console window that they open.
	header.Set("Cross-Origin-Opener-Policy", "noopener-allow-popups")
	header.Set("Referrer-Policy", "same-origin")
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("Cache-Control", "no-store")
}

func (c *console) serve(handle handler) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		v := &visit{console: c, writer: w, request: r, query: r.URL.Query()}
		err := v.admit()
		if err == nil {
			err = handle(v)
		}
		if err != nil {
			v.fail(err)
		}
	}
}
