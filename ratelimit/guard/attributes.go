package guard

import (
	"errors"
	"fmt"
	"net/http"
	"strings"

	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
	"cel.dev/cel-go/interpreter"

	"github.com/sluice-vault/sluice/ratelimit"
)

var errNoResponseYet = errors.New("there is no response yet")

// attributes shows one request to CEL, working out only what is asked for.
type attributes struct {
	*Request
	reached     []ratelimit.Member
	claimsCache *claimsCache

	claims    map[string]any
	query     *query
	variables map[string]int64
	response  response

	missed absence // the last thing that the evaluation under way looked up in vain
	doubt  error   // why it cannot be told whether something that it looked up is there
}

type response struct {
	known           bool
	status, records int
}

// absence is the error of a request that lacks something.
type absence struct{ kind, name string }

func (a absence) Error() string {
	if a.name == "" {
		return "the request has no " + a.kind
	}
	return fmt.Sprintf("the request has no %s %.64q", a.kind, a.name)
}

// Parent implements [interpreter.Activation].
func (*attributes) Parent() interpreter.Activation { return nil }

// ResolveName implements [interpreter.Activation].
func (a *attributes) ResolveName(name string) (any, bool) {
	value := a.resolve(name)
	return value, value != nil
}

func (a *attributes) resolve(name string) ref.Val {
	if name, required := strings.CutPrefix(name, requiredMark); required {
		return a.require(name)
	}
	switch name {
	case "ip":
		return types.String(a.ip())
	case "network":
		return types.String(a.network())
	case "subject":
		return types.String(a.Subject)
	case "user":
		return types.String(a.user())
	case "client":
		return types.String(a.Client)
	case "issuer":
		return types.String(a.Issuer)
	case "method":
		return types.String(a.Method)
	case "path":
		return types.String(a.Path)
	case "operation":
		return types.String(a.Operation)
	case "resource":
		return types.String(a.Resource)
	case "upstream":
		return types.String(a.Upstream)
	case "headers":
		return lazyMap[headerSource]{a}
	case "query":
		return lazyMap[querySource]{a}
	case "claims":
		return lazyMap[claimSource]{a}
	case "variables":
		return lazyMap[variableSource]{a}
	case "response.status":
		return a.ofResponse(a.response.status)
	case "response.records":
		return a.ofResponse(a.response.records)
	}
	return nil
}

func (a *attributes) ofResponse(figure int) ref.Val {
	if !a.response.known {
		return types.WrapErr(errNoResponseYet)
	}
	return types.Int(figure)
}

// blame returns what the last evaluation missed, or else the fallback.
func (a *attributes) blame(fallback error) error {
	if a.missed != (absence{}) {
		return a.missed
	}
	return fallback
}

func successWith(records int) response {
	return response{known: true, status: http.StatusOK, records: records}
}
