package script

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common/ast"
	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
	"cel.dev/cel-go/ext"
	"cel.dev/cel-go/interpreter"

	"github.com/sluice-vault/sluice/internal/fault"
)

func newCELEnv() (*cel.Env, error) {
	object := cel.MapType(cel.StringType, cel.DynType)
	return cel.NewEnv(
		// CEL prefers the longest name that is declared. So context.server.action
		// asks for the server alone, and only other uses of context get the user.
		cel.Variable("context", object),
		cel.Variable("context.server", object),
		cel.Variable("context.client", object),
		cel.Variable("context.user", object),
		cel.Variable("params", cel.DynType),
		cel.Function("now", cel.Overload("now", nil, cel.TimestampType,
			cel.FunctionBinding(func(...ref.Val) ref.Val { return types.Timestamp{Time: time.Now().UTC()} }))),

		cel.CrossTypeNumericComparisons(true),
		cel.OptionalTypes(),
		ext.Strings(),
		ext.Network(),
		cel.ASTValidators(cel.ValidateRegexLiterals(), boundedCalls{}),
	)
}

// boundedCalls refuses the functions whose result can dwarf their arguments.
// CEL charges for a call after it, which for these would be too late.
type boundedCalls struct{}

func (boundedCalls) Name() string { return "sluice.bounded_calls" }

func (boundedCalls) Validate(_ *cel.Env, _ cel.ValidatorConfig, checked *ast.AST, issues *cel.Issues) {
	for _, call := range ast.MatchDescendants(ast.NavigateAST(checked), ast.KindMatcher(ast.CallKind)) {
		if name := call.AsCall().FunctionName(); slices.Contains([]string{"format", "join", "replace"}, name) {
			issues.ReportErrorAtID(call.ID(), "%s is not available in policies", name)
		}
	}
}

func (e *Engine) compileCEL(source string) (*Program, error) {
	env, err := e.celEnv()
	if err != nil {
		return nil, fmt.Errorf("set up CEL: %w", err)
	}
	checked, issues := env.Compile(source)
	if issues.Err() != nil {
		first := issues.Errors()[0]
		return nil, fault.Invalid.New("line %d, column %d: %s", max(first.Location.Line(), 1), max(first.Location.Column(), 0)+1, first.Message)
	}
	if result := checked.OutputType(); result.Kind() != types.BoolKind && result.Kind() != types.DynKind {
		return nil, fault.Invalid.New("line 1, column 1: the expression gives %s, not true or false", result)
	}
	expression, err := env.Program(checked, cel.CostLimit(maxCELCost), cel.InterruptCheckFrequency(100))
	if err != nil {
		return nil, fault.Invalid.New("line 1, column 1: %v", err)
	}
	return &Program{function: policyFunction, expression: expression}, nil
}

func (e *Engine) evaluate(ctx context.Context, expression cel.Program, in *input, params string) (bool, error) {
	result, _, err := expression.ContextEval(ctx, &variables{input: in, params: params})
	cancelled, _ := errors.AsType[interpreter.EvalCancelledError](err)
	switch {
	case ctx.Err() != nil:
		return false, ctx.Err()
	case cancelled.Cause == interpreter.CostLimitExceeded:
		return false, &Failure{Reason: fmt.Sprintf("cost more than %d units", maxCELCost)}
	case err != nil:
		return false, failure("could not be evaluated", err.Error())
	}
	allowed, ok := result.(types.Bool)
	if !ok {
		return false, failure("returned something other than true or false", "the result is of type "+result.Type().TypeName())
	}
	return bool(allowed), nil
}
