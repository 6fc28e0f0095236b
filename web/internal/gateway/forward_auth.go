package gateway

import (
	"cmp"
	"net/http"
	"strings"

	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/fault"
)

// ForwardAuthPrefix comes before an upstream's name in a forward-auth request.
const ForwardAuthPrefix = "/guards/auth/"

// AskedCall returns the call that nginx, Traefik or Caddy asks about. It refuses
// to guess at what a guard needs, which could skip that guard.
func AskedCall(snapshot *catalog.Snapshot, asking *http.Request) (call Call, err error) {
	upstream, err := findUpstream(snapshot, strings.Trim(strings.TrimPrefix(PathAsSent(asking.URL), ForwardAuthPrefix), "/"))
	if err != nil {
		return call, err
	}
	method, err := agreedHeader(asking.Header, "X-Forwarded-Method", "X-Original-Method")
	if err != nil {
		return call, err
	}
	target, err := agreedHeader(asking.Header, "X-Forwarded-Uri", "X-Original-Uri")
	if err != nil {
		return call, err
	}
	// nginx asks by GET, whatever the original method was.
	if method == "" && asking.Method == http.MethodGet && snapshot.GuardsMention(upstream, "method", "operation") {
		return call, fault.Invalid.New("the request needs the original method, in X-Forwarded-Method or X-Original-Method")
	}
	if target == "" && snapshot.GuardsMention(upstream, "path", "resource", "query") {
		return call, fault.Invalid.New("the request needs the original path, in X-Forwarded-Uri or X-Original-URI")
	}
	return callTo(upstream, cmp.Or(method, asking.Method), cmp.Or(target, "/"))
}

// agreedHeader reads a value that has several names. A proxy sets one of them
// and passes the others on from its caller, who must not get to choose.
func agreedHeader(header http.Header, names ...string) (agreed string, err error) {
	for _, name := range names {
		for _, value := range header[name] {
			if agreed = cmp.Or(agreed, value); value != agreed {
				return "", fault.Invalid.New("the values of %s disagree", strings.Join(names, " and "))
			}
		}
	}
	return agreed, nil
}
