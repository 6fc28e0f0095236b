package gateway

import (
	"net/http"
	"strings"

	"github.com/sluice-vault/sluice/internal/auth/origins"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/ratelimit/guard"
)

// Call is what a caller asks of an upstream.
type Call struct {
	Upstream *catalog.Upstream
	method   string
	path     upstreamPath
	rawQuery string
	host     string
	// Preflight marks a browser's question that the upstream is to answer. It has no token, and is not counted.
	Preflight bool
}

// callTo reads a target as it stands in a request line: a path, and perhaps a query.
func callTo(upstream *catalog.Upstream, method, target string) (Call, error) {
	escaped, query, _ := strings.Cut(target, "?")
	path, err := parseUpstreamPath(escaped)
	return Call{Upstream: upstream, method: method, path: path, rawQuery: query}, err
}

func findUpstream(snapshot *catalog.Snapshot, name string) (*catalog.Upstream, error) {
	upstream, found := catalog.Named[*catalog.Upstream](snapshot, name)
	if !found {
		return nil, fault.NotFound.New("there is no upstream of that name")
	}
	return upstream, nil
}

// splitName cuts a path below a prefix into an upstream's name and the rest.
func splitName(path, prefix string) (name, rest string) {
	below := strings.TrimLeft(strings.TrimPrefix(path, prefix), "/")
	name, _, _ = strings.Cut(below, "/")
	return name, below[len(name):]
}

// OriginsOf returns those of the upstream that a path below a prefix names.
func OriginsOf(snapshot *catalog.Snapshot, path, prefix string) *origins.List {
	name, _ := splitName(path, prefix)
	if upstream, found := catalog.Named[*catalog.Upstream](snapshot, name); found {
		return upstream.Origins
	}
	return nil
}

// DescribeIn fills in the attributes that do not depend on who is calling.
func (c Call) DescribeIn(attributes *guard.Request) {
	// Some servers take "post" for POST.
	attributes.Upstream, attributes.Method = c.Upstream.Name, strings.ToUpper(c.method)
	attributes.Path, attributes.RawQuery, attributes.Host = c.path.matched, c.rawQuery, c.host
	attributes.Operation = OperationOf(attributes.Method)
	attributes.Resource, _, _ = strings.Cut(c.path.matched[1:], "/")
}

// OperationOf returns the operation that guards see for an HTTP method.
func OperationOf(method string) string {
	switch method {
	case http.MethodPost:
		return "Create"
	case http.MethodPut, http.MethodPatch:
		return "Update"
	case http.MethodDelete:
		return "Delete"
	default:
		return "Read"
	}
}
