package script

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"cel.dev/cel-go/cel"
	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/sluice-vault/sluice/internal/script/vm"
)

// Options configures an Engine.
type Options struct {
	// AllowedHosts is what networkRequest can reach. Each is "host" (any
	// port), "host:port" or "*.suffix".
	AllowedHosts []string
}

// Context is a policy's first argument. Each part is a JSON object, and one
// that is left out is empty.
type Context struct {
	Server, Client []byte
	// User is called at most once, and only if the script looks.
	User func() []byte
}

// Host is what the built-ins of one call use. Any field may be nil. They are
// called on the caller's goroutine.
type Host struct {
	Secret func(name string) (string, bool)
	Log    func(line string)
	Audit  func(text string)
	// Caller names whose call it is, so that callers take turns.
	Caller string
}

// Verdict is a policy's answer.
type Verdict struct {
	Allowed bool
	// ReadUser is false only if the run saw nothing of context.user, so that
	// the verdict holds for any other record too.
	ReadUser bool
}

// Engine compiles and runs scripts. It is safe for concurrent use.
type Engine struct {
	timeLimit time.Duration
	programs  *lru.Cache[definition, *Program]
	compiling sync.Mutex
	celEnv    func() (*cel.Env, error)
	machines  *vm.Pool
	lanes     lanes
	network   *network
}

// NewEngine returns an Engine, which must be closed.
func NewEngine(options Options) (*Engine, error) {
	return newEngine(options, timeLimit)
}

func newEngine(options Options, limit time.Duration) (*Engine, error) {
	hosts, err := parseAllowList(options.AllowedHosts)
	if err != nil {
		return nil, err
	}
	programs, err := lru.New[definition, *Program](maxCachedPrograms)
	if err != nil {
		return nil, fmt.Errorf("make the script cache: %w", err)
	}
	return &Engine{
		timeLimit: limit,
		programs:  programs,
		celEnv:    sync.OnceValues(newCELEnv),
		machines:  vm.NewPool(prelude, limit),
		lanes:     newLanes(),
		network:   newNetwork(hosts),
	}, nil
}

// Close waits for the scripts that are running, and ends the engine's
// goroutines and connections.
func (e *Engine) Close() {
	e.machines.Close()
	e.network.close()
}

// Allow runs a policy. params is JSON, or empty for {}. The error is a
// *Failure when the script is at fault, and ctx's when ctx has ended.
func (e *Engine) Allow(ctx context.Context, p *Program, in Context, params string, host Host) (Verdict, error) {
	params, err := p.checkCall(policyFunction, params)
	if err != nil {
		return Verdict{}, err
	}
	input := &input{Context: in}
	var allowed bool
	if p.expression != nil {
		allowed, err = e.evaluate(ctx, p.expression, input, params)
	} else {
		var result string
		result, err = e.run(ctx, p, input, host, params)
		allowed = result == "true"
	}
	if err != nil {
		return Verdict{}, err
	}
	return Verdict{Allowed: allowed, ReadUser: input.readUser}, nil
}

// Transform runs a transformer, with the parameters and errors of Allow. It
// returns a string as it is, a number or boolean as its text, and an object or
// array as its JSON.
func (e *Engine) Transform(ctx context.Context, p *Program, data, params string, host Host) (string, error) {
	return e.transform(ctx, p, host, params, data)
}

// TransformComposite is Transform for a composite that can have these fields. If
// data is the JSON of an object, the script gets that object.
func (e *Engine) TransformComposite(ctx context.Context, p *Program, data string, fields []string, params string, host Host) (string, error) {
	return e.transform(ctx, p, host, params, data, strings.Join(fields, " "))
}

func (e *Engine) transform(ctx context.Context, p *Program, host Host, params string, data ...string) (string, error) {
	params, err := p.checkCall(transformFunction, params)
	if err != nil {
		return "", err
	}
	result, err := e.run(ctx, p, &input{}, host, append([]string{params}, data...)...)
	if len(result) > maxResultBytes {
		return "", &Failure{Reason: fmt.Sprintf("returned more than %d MiB", maxResultBytes>>20)}
	}
	return result, err
}

// checkCall returns the parameters that the script is to get.
func (p *Program) checkCall(called function, params string) (string, error) {
	switch {
	case p.function != called:
		return "", errors.New("the program was not compiled for " + string(called))
	case params == "":
		return "{}", nil
	case !json.Valid([]byte(params)):
		return "", &Failure{Reason: "was given parameters that are not JSON"}
	}
	return params, nil
}
