// Package origins lets the pages of some origins call an API from a browser (CORS).
package origins

import (
	"net/http"
	"regexp"
	"slices"
	"strings"

	"github.com/rs/cors"

	"github.com/sluice-vault/sluice/internal/fault"
)

const (
	maxOrigins       = 100
	preflightSeconds = 600
	methodAsked      = "Access-Control-Request-Method"
)

var wellFormed = regexp.MustCompile(`^(\*|[a-z][a-z0-9+.-]*://((\*\.)?[a-z0-9_-]+(\.[a-z0-9_-]+)*|\[[0-9a-f:]+\])(:\d{1,5})?)$`)

// List is the origins that are let in. A nil List lets none in, and adds no header.
type List struct{ cors *cors.Cors }

// Parse reads origins such as https://app.example.com, https://*.example.com or *.
func Parse(origins []string) (*List, error) {
	if len(origins) == 0 {
		return nil, nil
	} else if len(origins) > maxOrigins {
		return nil, fault.Invalid.New("can list at most %d origins", maxOrigins)
	}
	origins = slices.Clone(origins)
	for i, given := range origins {
		// A browser sends neither a last slash nor the scheme's own port.
		origin := strings.TrimSuffix(strings.ToLower(strings.TrimSpace(given)), "/")
		for scheme, port := range map[string]string{"http:": ":80", "https:": ":443"} {
			if strings.HasPrefix(origin, scheme) {
				origin = strings.TrimSuffix(origin, port)
			}
		}
		if origins[i] = origin; !wellFormed.MatchString(origin) {
			return nil, fault.Invalid.New("%.100q is not an origin: give a scheme and an ASCII host, with no path, as in https://app.example.com", given)
		}
	}
	return &List{cors.New(cors.Options{
		AllowedOrigins: origins, AllowedHeaders: []string{"*"}, MaxAge: preflightSeconds,
		// The last covers the names that guards choose, but a browser ignores it in a call with cookies.
		ExposedHeaders: []string{"Retry-After", "RateLimit", "RateLimit-Policy", "WWW-Authenticate", "X-Request-Id", "*"},
	})}, nil
}

// Preflight reports whether a request, of this method, is a browser's question from an origin that is let in.
func (l *List) Preflight(method string, r *http.Request) bool {
	return l != nil && method == http.MethodOptions && r.Header.Get(methodAsked) != "" && l.Has(r)
}

// Has reports whether a request comes from an origin that is let in.
func (l *List) Has(r *http.Request) bool {
	return l != nil && r.Header.Get("Origin") != "" && l.cors.OriginAllowed(r)
}

// Allow adds the headers that let a page read the reply. It answers a preflight, and then returns true.
func (l *List) Allow(w http.ResponseWriter, r *http.Request) (answered bool) {
	switch {
	case l == nil:
	case l.Has(r):
		l.allowAnyMethod(w, r)
	default:
		w.Header().Add("Vary", "Origin")
	}
	return l.Preflight(r.Method, r)
}

// allowAnyMethod asks the library about a GET, since it takes only a fixed list of methods.
func (l *List) allowAnyMethod(w http.ResponseWriter, r *http.Request) {
	if !l.Preflight(r.Method, r) {
		l.cors.HandlerFunc(w, &http.Request{Method: http.MethodGet, Header: r.Header})
		return
	}
	header := r.Header.Clone()
	header.Set(methodAsked, http.MethodGet)
	l.cors.HandlerFunc(allowing{w, r.Header.Get(methodAsked)}, &http.Request{Method: http.MethodOptions, Header: header})
}

// allowing answers a preflight with the method that was asked about.
type allowing struct {
	http.ResponseWriter
	method string
}

func (a allowing) WriteHeader(status int) {
	a.Header().Set("Access-Control-Allow-Methods", a.method)
	a.ResponseWriter.WriteHeader(status)
}

// Expose is Allow for a request that only asks about the browser's, and so is never answered here.
func (l *List) Expose(w http.ResponseWriter, asking *http.Request) {
	if l != nil {
		l.Allow(w, &http.Request{Method: http.MethodGet, Header: asking.Header})
	}
}
