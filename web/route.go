package web

import (
	"net/http"
	"reflect"
	"strings"

	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/web/internal/gateway"
)

// public is the scope of the routes that need no token. It is not the zero
// scope, so a route that forgets its scope is for admins alone.
const public auth.Scope = "public"

// anyMethod is the method of a route that takes them all.
const anyMethod = "ANY"

// none is the body of a request or reply that has none.
type none struct{}

// rawBody is the body of a request that is not JSON.
type rawBody []byte

// written is the reply of a handler that has written its own, to request.Writer.
// An error that it returns after the first byte breaks the connection.
type written struct{}

// The operations that guards see, beside those that an HTTP method gives.
const (
	operationExecute = "Execute"
	operationResolve = "Resolve"
	operationSignIn  = "SignIn"
)

// route is one row of the API.
type route struct {
	method, path string
	scope        auth.Scope
	summary      string
	status       int
	query        []string
	// untimed frees the route from the time limits on a request.
	untimed bool
	// givesData marks a route that is called for its reply, which can be withheld
	// to the last. The reply to a change cannot, since it must tell what was done.
	givesData bool
	// forUpstream puts an upstream's guards in the place of those on Sluice's own API.
	forUpstream bool
	// operation and resource describe the route to guards.
	operation, resource string
	// guardedAs, if it is set, is the path that guards see.
	guardedAs string
	// challenge is added to WWW-Authenticate.
	challenge string
	// in and out are the types of the bodies.
	in, out reflect.Type
	// handle returns the body of the reply.
	handle func(*server, *request) (any, error)
}

// on makes a route, given as "METHOD /path", from a typed handler.
func on[In, Out any](pattern string, scope auth.Scope, summary string, handle func(*request, In) (Out, error)) route {
	method, path, _ := strings.Cut(pattern, " ")
	rt := route{method: method, path: path, scope: scope, summary: summary, status: http.StatusOK, in: reflect.TypeFor[In](), out: reflect.TypeFor[Out]()}
	if rt.out == reflect.TypeFor[none]() {
		rt.status = http.StatusNoContent
	}
	rt.operation, rt.resource = classify(method, path)
	rt.givesData = method == http.MethodGet && scope != public && rt.out != reflect.TypeFor[written]()
	takesBody := rt.in != reflect.TypeFor[none]()
	rt.handle = func(s *server, r *request) (any, error) {
		var (
			in  In
			err error
		)
		if takesBody {
			err = r.decodeBody(&in)
		}
		if err = s.admit(r, &in, err); err != nil {
			return nil, err
		}
		return handle(r, in)
	}
	return rt
}

// classify gives a route the operation of its method, and the last noun of its path for a resource.
func classify(method, path string) (operation, resource string) {
	operation = gateway.OperationOf(method)
	path, action, _ := strings.Cut(path, "/actions/")
	if action != "" {
		operation = strings.ToUpper(action[:1]) + action[1:]
	}
	for segment := range strings.SplitSeq(path, "/") {
		if segment != "" && segment[0] != ':' {
			resource = segment
		}
	}
	return operation, resource
}

func (rt route) as(operation string) route {
	rt.operation = operation
	return rt
}

func (rt route) reading() route {
	rt.givesData = true
	return rt
}

func (rt route) created() route {
	rt.status = http.StatusCreated
	return rt
}

// streaming lets a request and its reply take as long as they need.
func (rt route) streaming() route {
	rt.untimed = true
	return rt
}

func (rt route) gateway() route {
	rt.forUpstream = true
	return rt
}

func (rt route) withQuery(names ...string) route {
	rt.query = append(rt.query, names...)
	return rt
}

func (rt route) needsBody() bool { return !rt.in.Implements(reflect.TypeFor[optionalBody]()) }

// own reports whether the route is Sluice's own, and so refuses unknown fields.
// The others ignore them, as their clients expect.
func (rt route) own() bool {
	return strings.HasPrefix(rt.path, "/admin/") || strings.HasPrefix(rt.path, "/guards/")
}
