package gateway

import (
	"cmp"
	"net/http"
	"slices"
	"strings"

	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/fault"
)

// ForwardAuthPrefix comes before an upstream's name in a forward-auth request.
const ForwardAuthPrefix = "/guards/auth/"

// AskedCall returns the call that another proxy asks about. It refuses to guess
// at what a guard needs, which could skip that guard.
func AskedCall(snapshot *catalog.Snapshot, asking *http.Request) (call Call, err error) {
	name, appended := splitName(PathAsSent(asking.URL), ForwardAuthPrefix)
	upstream, err := findUpstream(snapshot, name)
	if err != nil {
		return call, err
	}
	told := gather(asking, appended)
	method, methodsAgree := agreed(told.methods)
	target, targetsAgree := agreed(told.targets)
	host, hostsAgree := agreed(told.hosts)
	switch {
	case !methodsAgree:
		return call, fault.Invalid.New("the original methods disagree: send one, in X-Forwarded-Method or X-Original-Method")
	case !targetsAgree:
		return call, fault.Invalid.New("the original paths disagree: send one, %s", waysToTellTheTarget)
	case !hostsAgree && snapshot.GuardsMention(upstream, "host"):
		return call, fault.Invalid.New("the original hosts disagree: send one, in X-Forwarded-Host or X-Original-URL")
	// nginx asks by GET, whatever the original method was.
	case method == "" && asking.Method == http.MethodGet && snapshot.GuardsMention(upstream, "method", "operation"):
		return call, fault.Invalid.New("the request needs the original method, in X-Forwarded-Method or X-Original-Method")
	case target == "" && snapshot.GuardsMention(upstream, "path", "resource", "query"):
		return call, fault.Invalid.New("the request needs the original path, %s", waysToTellTheTarget)
	}
	call, err = callTo(upstream, cmp.Or(method, asking.Method), cmp.Or(target, "/"))
	call.host = cmp.Or(host, asking.Host)
	// A proxy that asks by another method is repeating its caller's.
	call.Preflight = (asking.Method == http.MethodGet || asking.Method == http.MethodOptions) && upstream.Origins.Preflight(call.method, asking)
	return call, err
}

const waysToTellTheTarget = "in X-Forwarded-Uri, X-Original-URI or X-Original-URL, or after the upstream's name"

// telling is all that a request says of the original call. A proxy says each thing in
// one way, and passes the other ways on from its caller, who must not get to choose.
type telling struct{ methods, targets, hosts []string }

func gather(asking *http.Request, appended string) telling {
	header := asking.Header
	t := telling{
		methods: slices.Concat(header["X-Forwarded-Method"], header["X-Original-Method"]),
		targets: slices.Concat(header["X-Forwarded-Uri"], header["X-Original-Uri"]),
		hosts:   slices.Clone(header["X-Forwarded-Host"]),
	}
	for _, whole := range header["X-Original-Url"] {
		// A URL's parser would let a ? or # in the caller's Host hide the path.
		if _, below, absolute := strings.Cut(whole, "://"); absolute && !strings.HasPrefix(whole, "/") {
			host, target, _ := strings.Cut(below, "/")
			t.hosts, whole = append(t.hosts, host), "/"+target
		}
		t.targets = append(t.targets, whole)
	}
	// Envoy repeats the call itself, with its path appended. Another proxy's address may just end in a slash.
	if appended != "" && (appended != "/" || t.targets == nil) {
		if asking.URL.RawQuery != "" || asking.URL.ForceQuery {
			appended += "?" + asking.URL.RawQuery
		}
		t.methods, t.targets, t.hosts = append(t.methods, asking.Method), append(t.targets, appended), append(t.hosts, asking.Host)
	}
	return t
}

// agreed returns the one value that all are, or "" if there are none.
func agreed(values []string) (value string, agree bool) {
	if len(values) == 0 {
		return "", true
	}
	return values[0], !slices.ContainsFunc(values, func(other string) bool { return other != values[0] })
}
