package guard

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common"
	"cel.dev/cel-go/common/ast"
	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
	"cel.dev/cel-go/ext"

	"github.com/sluice-vault/sluice/internal/fault"
)

const (
	maxExpressionLength = 4096
	maxExpressionCost   = 100_000
)

// inputs is a set of the things that an expression can mention.
type inputs uint8

const (
	readsAddress inputs = 1 << iota
	readsSubject
	readsVariables
	readsStatus
	readsRecords
	readsOther

	readsResponse = readsStatus | readsRecords
)

type declaration struct {
	of    *cel.Type
	input inputs
}

var declarations = map[string]declaration{
	"ip":               {cel.StringType, readsAddress},
	"network":          {cel.StringType, readsAddress},
	"method":           {cel.StringType, readsOther},
	"path":             {cel.StringType, readsOther},
	"operation":        {cel.StringType, readsOther},
	"resource":         {cel.StringType, readsOther},
	"upstream":         {cel.StringType, readsOther},
	"issuer":           {cel.StringType, readsOther},
	"client":           {cel.StringType, readsOther},
	"subject":          {cel.StringType, readsSubject},
	"user":             {cel.StringType, readsSubject},
	"headers":          {cel.MapType(cel.StringType, cel.StringType), readsOther},
	"query":            {cel.MapType(cel.StringType, cel.StringType), readsOther},
	"claims":           {cel.MapType(cel.StringType, cel.DynType), readsOther},
	"variables":        {cel.MapType(cel.StringType, cel.DynType), readsVariables},
	"response.status":  {cel.IntType, readsStatus},
	"response.records": {cel.IntType, readsRecords},
}

// environment is built once, because that takes far longer than a compilation.
var environment = sync.OnceValues(func() (*cel.Env, error) {
	options := []cel.EnvOption{
		cel.OptionalTypes(),
		ext.Strings(),
		cel.Function("now", cel.Overload("now", nil, cel.TimestampType,
			cel.FunctionBinding(func(...ref.Val) ref.Val { return types.Timestamp{Time: time.Now().UTC()} }))),
		cel.CrossTypeNumericComparisons(true),
		cel.ParserExpressionSizeLimit(maxExpressionLength),
		cel.ASTValidators(cel.ValidateRegexLiterals()),
	}
	for name, d := range declarations {
		options = append(options, cel.Variable(name, d.of))
	}
	return cel.NewEnv(options...)
})

// role is what a field asks of its expression.
type role struct {
	gives        []types.Kind
	wanted       string // the same, in words
	seesResponse bool
	namesParty   bool
}

var (
	asCondition = role{gives: []types.Kind{types.BoolKind}, wanted: "true or false"}
	asCountIf   = role{gives: []types.Kind{types.BoolKind}, wanted: "true or false", seesResponse: true}
	asNumber    = role{gives: []types.Kind{types.IntKind}, wanted: "an int"}
	asCost      = role{gives: []types.Kind{types.IntKind}, wanted: "an int", seesResponse: true}
	asKey       = role{gives: []types.Kind{types.StringKind, types.IntKind}, wanted: "a string or an int", namesParty: true}
)

// expression is the compiled CEL of one field.
type expression struct {
	field   string
	wanted  string
	program cel.Program
	reads   inputs
	// readsClock is set if the same call can get another answer later.
	readsClock bool
}

// compiler compiles the expressions of one rule, and gathers their faults.
type compiler struct {
	reads inputs
	err   error
}

func (c *compiler) compile(field, source string, as role) *expression {
	if source == "" {
		return nil
	}
	e, err := compileExpression(source, as)
	if err != nil {
		c.err = fault.All(c.err, fault.In(err, "%s", field))
		return nil
	}
	e.field = field
	c.reads |= e.reads
	return e
}

func compileExpression(source string, as role) (*expression, error) {
	env, err := environment()
	if err != nil {
		return nil, fmt.Errorf("set up CEL: %w", err)
	}
	checked, issues := env.Compile(source)
	if issues.Err() != nil {
		first := issues.Errors()[0]
		return nil, invalidAt(first.Location, "%s", strings.TrimSuffix(first.Message, " (in container '')"))
	}
	if result := checked.OutputType(); result.Kind() != types.DynKind && !slices.Contains(as.gives, result.Kind()) {
		return nil, invalidAt(common.NoLocation, "the expression gives %s, not %s", result, as.wanted)
	}
	reads, unbounded, err := survey(checked.NativeRep(), as)
	if err != nil {
		return nil, err
	}
	if as.namesParty {
		requireIdentities(checked.NativeRep())
	}
	options := []cel.ProgramOption{cel.EvalOptions(cel.OptOptimize)}
	if unbounded {
		// Tracking is several times slower than evaluating, so the rest go without.
		options = append(options, cel.CostLimit(maxExpressionCost))
	}
	program, err := env.Program(checked, options...)
	if err != nil {
		return nil, invalidAt(common.NoLocation, "%v", err)
	}
	clocks := ast.MatchDescendants(ast.NavigateAST(checked.NativeRep()), ast.FunctionMatcher("now"))
	return &expression{wanted: as.wanted, program: program, reads: reads, readsClock: len(clocks) > 0}, nil
}

// survey finds what an expression mentions, and whether its work can grow
// faster than its input.
func survey(tree *ast.AST, as role) (reads inputs, unbounded bool, err error) {
	for _, node := range ast.MatchDescendants(ast.NavigateAST(tree), ast.AllMatcher()) {
		at := tree.SourceInfo().GetStartLocation(node.ID())
		switch node.Kind() {
		case ast.IdentKind:
			name := strings.TrimPrefix(node.AsIdent(), ".")
			reads |= declarations[name].input
			if reads&readsResponse != 0 && !as.seesResponse {
				return 0, false, invalidAt(at, "only cost and count_if can read %s", name)
			}
		case ast.ComprehensionKind:
			unbounded = true
		case ast.CallKind:
			call := node.AsCall()
			if filler := fillerOf(call); filler != nil && filler.Kind() != ast.LiteralKind {
				// CEL charges for a call after it, when the memory is already spent.
				return 0, false, invalidAt(at, "the text that %s inserts must be a literal", call.FunctionName())
			}
			unbounded = unbounded || isUnbounded(call)
		}
	}
	return reads, unbounded, nil
}

// fillerOf returns the argument that a call may copy any number of times, or nil.
func fillerOf(call ast.CallExpr) ast.Expr {
	switch name, args := call.FunctionName(), call.Args(); {
	case name == "replace":
		return args[1]
	case name == "join" && len(args) > 0:
		return args[0]
	}
	return nil
}

func isUnbounded(call ast.CallExpr) bool {
	switch args := call.Args(); call.FunctionName() {
	case "replace", "join", "format":
		return true
	case "matches":
		return args[len(args)-1].Kind() != ast.LiteralKind
	}
	return false
}

func invalidAt(at common.Location, format string, args ...any) error {
	return fault.In(fault.Invalid.New(format, args...), "line %d, column %d", max(at.Line(), 1), max(at.Column(), 0)+1)
}
