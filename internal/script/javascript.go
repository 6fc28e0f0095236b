package script

import (
	"context"
	_ "embed"
	"errors"
	"fmt"
	"regexp"

	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/script/vm"
)

//go:embed prelude.js
var prelude string

func (e *Engine) compileJavaScript(name function, source string) (*Program, error) {
	code, err := e.machines.Compile(source)
	if syntax, ok := errors.AsType[*vm.SyntaxError](err); ok {
		return nil, fault.Invalid.New("%v", syntax)
	}
	if err != nil {
		return nil, err
	}
	switch defined, err := e.defines(source, name); {
	case err != nil:
		return nil, err
	case !defined:
		return nil, fault.Invalid.New("the script must define a function named %s", name)
	}
	return &Program{function: name, code: code, lane: e.lanes.laneFor(source)}, nil
}

// defines reports, without running it, whether a valid source declares a
// global or seems to assign one. Only a call shows that it is a function.
func (e *Engine) defines(source string, name function) (bool, error) {
	// A second declaration is an error exactly when there is a first.
	_, err := e.machines.Compile(source + "\n;let " + string(name))
	if _, declared := errors.AsType[*vm.SyntaxError](err); declared {
		return true, nil
	}
	assignment := regexp.MustCompile(`(?m)(^|[;{}]|\bglobalThis\.|\bthis\.)\s*` + string(name) + `\s*=[^=]`)
	return assignment.MatchString(source), err
}

// run calls a JavaScript program's function through its entry in the prelude.
func (e *Engine) run(ctx context.Context, p *Program, in *input, host Host, arguments ...string) (string, error) {
	place, err := p.lane.enter(ctx, host.Caller)
	if err != nil {
		return "", err
	}
	defer p.lane.leave(place)

	bridge := &bridge{ctx: ctx, input: in, host: host, network: e.network}
	result, err := e.machines.Run(ctx, vm.Job{Code: p.code, Entry: string(p.function), Arguments: arguments, Host: bridge})
	exception, threw := errors.AsType[*vm.Exception](err)
	switch {
	case ctx.Err() != nil:
		return "", ctx.Err()
	case threw:
		return "", failure("threw an exception", withPositions(exception.Description))
	case errors.Is(err, vm.ErrTimeLimit):
		return "", tooSlow(e.timeLimit)
	case errors.Is(err, vm.ErrMemoryLimit):
		return "", &Failure{Reason: fmt.Sprintf("used more than %d MiB", vm.MemoryLimit>>20)}
	case bridge.refusal != nil:
		return "", bridge.refusal
	}
	return result, err
}

var (
	authorsPosition = regexp.MustCompile(`(?m)^(    at .*)\b` + vm.ScriptName + `:(\d+):(\d+)(\)?)$`)
	preludeFrame    = regexp.MustCompile(`(?m)\n    at [^(:\n]*$`)
)

// withPositions makes a stack trace read like a compile error, and drops the
// frames that are not the author's.
func withPositions(trace string) string {
	trace = preludeFrame.ReplaceAllString(truncate(trace, maxDetailBytes), "")
	return authorsPosition.ReplaceAllString(trace, "${1}line $2, column $3$4")
}
