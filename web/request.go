package web

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"net/http"
	"net/netip"
	"net/url"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/gin-gonic/gin"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/paging"
	"github.com/sluice-vault/sluice/internal/fair"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/text/jsonin"
	"github.com/sluice-vault/sluice/policy"
	"github.com/sluice-vault/sluice/ratelimit/guard"
	"github.com/sluice-vault/sluice/web/internal/mcp"
)

// request is one HTTP request, and what has been learnt about it.
type request struct {
	Writer  gin.ResponseWriter
	Request *http.Request
	params  gin.Params
	route   *route

	ctx     context.Context
	id      string
	ip      netip.Addr
	catalog *catalog.Snapshot
	trail   audit.Trail
	// These are nil on public routes. The subject is the end user, or else the bearer.
	bearer, subject *auth.Identity
	call            *policy.Call
	proof           proof
	// endWatch is set while the request is watched.
	endWatch         func() error
	recheck, confirm func(context.Context, proof) error

	// ticket is nil unless guards have judged the request.
	ticket *guard.Ticket
	// resource is what the request is about, for the entry of a guard's refusal.
	resource audit.Resource
	refused  bool
	// turn is its place among the requests in flight, and room its share of bodies.
	turn, room fair.Hold
	results    [len(resultSizes)]fair.Hold
	capacities *capacities
	// status is that of a successful reply.
	status int
	// toolCall is set if the request is one. It fails inside a successful reply, and failedAs is then the status that REST would give.
	toolCall *mcp.Call
	failedAs int
}

// outcome is the status that logs and metrics tell.
func (r *request) outcome() int { return cmp.Or(r.failedAs, r.Writer.Status()) }

// optionalBody is a request's body that can be left out, for its defaults.
type optionalBody interface{ optional() }

// decodeBody reads JSON whatever the Content-Type says: some clients send text/plain.
func (r *request) decodeBody(into any) error {
	body, err := r.body()
	if err != nil {
		return err
	}
	if raw, ok := into.(*rawBody); ok {
		*raw = body
		return nil
	}
	if body = trimBody(body); len(body) == 0 {
		if !r.route.needsBody() {
			return nil
		}
		return fault.Invalid.New("the request needs a body, in JSON")
	}
	if err := checkShape(body, r.route.in); err != nil {
		return err
	}
	return r.decode(body, into)
}

// trimBody drops what editors put around a file's text.
func trimBody(body []byte) []byte {
	return bytes.TrimSpace(bytes.TrimPrefix(body, []byte("\ufeff")))
}

// checkShape refuses a body that is the wrong kind of JSON as a whole. The
// decoder has no field to name for that, and would read null as an empty object.
func checkShape(body []byte, want reflect.Type) error {
	switch kind := want.Kind(); {
	case want == reflect.TypeFor[json.RawMessage]() || want == reflect.TypeFor[none](): // The handler knows.
	case kind == reflect.Slice && body[0] != '[':
		return fault.Invalid.New("the request body must be a JSON array")
	case (kind == reflect.Struct || kind == reflect.Pointer || kind == reflect.Map) && body[0] != '{':
		return fault.Invalid.New("the request body must be a JSON object")
	}
	return nil
}

func (r *request) decode(data []byte, into any) error {
	if r.route.own() {
		return jsonin.DecodeStrict(data, into)
	}
	return jsonin.Decode(data, into)
}

// query refuses a malformed query, of which net/url would silently drop a part.
func (r *request) query() (url.Values, error) {
	if r.Request.URL.RawQuery == "" {
		return nil, nil
	}
	query, err := url.ParseQuery(r.Request.URL.RawQuery)
	if err != nil {
		return nil, fault.Invalid.New("the query is not URL-encoded properly")
	}
	return query, nil
}

// strictQuery refuses parameters that the route lacks, where a typo would widen what it does.
func (r *request) strictQuery() (url.Values, error) {
	query, err := r.query()
	for name := range query {
		if !slices.Contains(r.route.query, name) {
			return nil, fault.Invalid.New("unknown parameter %.64q; this route takes %s", name, strings.Join(r.route.query, ", "))
		}
	}
	return query, err
}

// flag reads a parameter that is true or false.
func flag(query url.Values, name string) (bool, error) {
	set, err := strconv.ParseBool(query.Get(name))
	if err != nil && query.Has(name) {
		return false, fault.Invalid.New("%s: must be true or false", name)
	}
	return set, nil
}

func (r *request) paging() (url.Values, paging.Params, error) {
	query, err := r.query()
	if err != nil {
		return nil, paging.Params{}, err
	}
	params, err := paging.Parse(query)
	return query, params, err
}

func (r *request) pathID(name string) (ident.ID, error) {
	id, ok := ident.Parse(r.params.ByName(name))
	if !ok {
		return id, fault.Invalid.New("the %s in the path must be a UUID", name)
	}
	return id, nil
}

// inPath returns the definition whose id is a parameter of the path. Sluice's own routes take its name too.
func inPath[T catalog.Definition](r *request, snapshot *catalog.Snapshot, name string) (def T, err error) {
	id, err := r.pathID(name)
	if err != nil && r.route.own() {
		if def, found := catalog.Named[T](snapshot, r.params.ByName(name)); found {
			return def, nil
		}
		return def, fault.NotFound.New("there is no %s of that id or name", def.Kind())
	} else if err != nil {
		return def, err
	}
	return catalog.Need[T](snapshot, id)
}
