package console

import (
	"html"
	"net/http"
	"net/url"
	"regexp"
	"strings"
)

// prefix is the path below which a proxy serves Sluice. The rest of the console
// knows nothing of it: it is taken off requests, and put on what leads a browser back.
type prefix string

func (p prefix) before(path string) string { return string(p) + path }

// strip takes the prefix off a request for the console. It is still there if the proxy
// does not remove it, or if the browser came directly.
func (p prefix) strip(r *http.Request) *http.Request {
	if p == "" {
		return r
	}
	rest, found := strings.CutPrefix(r.URL.EscapedPath(), string(p))
	if !found || !isOurs(rest) {
		return r
	}
	r = r.Clone(r.Context())
	r.URL.RawPath = rest
	r.URL.Path, _ = url.PathUnescape(rest) // It was escaped just now.
	return r
}

// ownLink finds a page's links to the console. It cannot match a user's text, in which every quote is escaped.
var ownLink = regexp.MustCompile(`\s(href|src|action|formaction)="` + home)

func (p prefix) inLinks(page []byte) []byte {
	if p == "" {
		return page
	}
	return ownLink.ReplaceAllFunc(page, func(link []byte) []byte {
		return []byte(strings.TrimSuffix(string(link), home) + html.EscapeString(p.before(home)))
	})
}
