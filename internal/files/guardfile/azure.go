package guardfile

import (
	"slices"
	"strings"

	"github.com/sluice-vault/sluice/internal/text/tree"
)

// azureTranslator follows a file's policies in the order that Azure runs them.
type azureTranslator struct {
	out   *output
	state policyState
	// setters count as skipped unless something reads a variable that they set.
	setters       []setter
	variablesRead map[string]bool
	keyedRates    int
	budget        tree.Budget // of the work on variables and conditions
}

type setter struct {
	policy    *tree.Node
	variables []string
}

// branch is a <when> on the way to a policy, taken or passed by.
type branch struct {
	line      int
	condition term
	// err matters only where a limit depends on the condition.
	err   error
	outer *branch
}

func translateAzure(root *tree.Node, out *output) error {
	t := azureTranslator{out: out, state: policyState{}, variablesRead: map[string]bool{}}
	if err := t.policies(root, nil); err != nil {
		return err
	}
	for _, s := range t.setters {
		if !slices.ContainsFunc(s.variables, func(name string) bool { return t.variablesRead[name] }) {
			out.skip(s.policy.Line, strings.ToLower(s.policy.Name))
		}
	}
	return nil
}

// holdsPolicies reports whether a limit can stand right inside an element.
func holdsPolicies(n *tree.Node) bool {
	return n.Is("policies", "fragment", "inbound", "when", "otherwise")
}

func (t *azureTranslator) policies(parent *tree.Node, way *branch) error {
	for _, n := range parent.Children {
		var err error
		switch kind, isLimit := azureKindOf(n); {
		case isLimit:
			err = t.limiter(n, kind, way)
		case n.Is("policies", "fragment", "inbound"):
			err = t.policies(n, way)
		case n.Is("choose"):
			err = t.chooseOrSkip(n, way)
		case n.Is("set-variable") && len(n.Children) == 0:
			err = t.setVariable(n)
		default:
			err = t.skip(n)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// chooseOrSkip lists a <choose> that holds no limit as one skipped policy.
func (t *azureTranslator) chooseOrSkip(choose *tree.Node, way *branch) error {
	guards, skipped, setters := len(t.out.guards), len(t.out.skipped), len(t.setters)
	if err := t.choose(choose, way); err != nil || len(t.out.guards) > guards {
		return err
	}
	whole := setter{policy: choose}
	for _, inner := range t.setters[setters:] {
		whole.variables = append(whole.variables, inner.variables...)
	}
	t.out.skipped, t.setters = t.out.skipped[:skipped], append(t.setters[:setters], whole)
	return nil
}

// choose follows each branch from the same state, and joins the states that they end in.
func (t *azureTranslator) choose(choose *tree.Node, way *branch) error {
	var taken []*branch
	var outcomes []policyState
	for i, n := range choose.Children {
		if n.Is("otherwise") && i == len(choose.Children)-1 {
			if err := t.policies(n, way); err != nil {
				return err
			}
			if n.Has("return-response") {
				t.state = nil
			}
			break
		}
		if !n.Is("when") {
			return tree.Invalid(n.Line, "<choose> can hold only <when>, and <otherwise> last")
		}
		when, before := t.when(n, way), t.state
		if err := t.spend(n.Line, len(before), when.condition); err != nil {
			return err
		}
		t.state = before.assuming(when.condition)
		if err := t.policies(n, when); err != nil {
			return err
		}
		if !n.Has("return-response") { // or else nothing later runs
			taken, outcomes = append(taken, when), append(outcomes, t.state)
		}
		way = &branch{line: n.Line, condition: not(when.condition), err: when.err, outer: way}
		t.state = before.assuming(way.condition)
	}
	for i, when := range slices.Backward(taken) {
		t.state = joinStates(when, outcomes[i], t.state)
		if err := t.spend(when.line, len(t.state), term{}); err != nil {
			return err
		}
	}
	if t.state == nil {
		t.state = policyState{}
	}
	return nil
}

func (t *azureTranslator) when(n *tree.Node, way *branch) *branch {
	s := t.attributes(n, "condition")
	s.require("condition")
	condition := s.condition("condition")
	return &branch{line: n.Line, condition: condition, err: s.err, outer: way}
}

// spend charges the budget for the variables that a branch copies, and for the size of a
// term that is kept, so that a small file cannot take unbounded memory.
func (t *azureTranslator) spend(line, variables int, kept term) error {
	const bytesInValue = 16
	return t.budget.Spend(line, 0, variables+kept.size()/bytesInValue)
}

func (t *azureTranslator) skip(n *tree.Node) error {
	if err := refuseLimits(n, n); err != nil {
		return err
	}
	policies := []*tree.Node{n}
	if n.Is("backend", "outbound", "on-error") { // These run after <inbound>, wherever they are written.
		policies = n.Children
	} else {
		t.state.noteSkipped(n)
		if n.Is("include-fragment") {
			t.out.note(n.Line, "a fragment is not in this file, so any limit in it is not imported")
		}
	}
	for _, policy := range policies {
		if !policy.Is("base") { // only marks where the policies of a wider scope run
			t.out.skip(policy.Line, strings.ToLower(policy.Name))
		}
	}
	return nil
}

// match is the condition for a request to come this way.
func (way *branch) match() (string, error) {
	if way == nil {
		return "", nil
	}
	all := truth(true)
	for ; way != nil; way = way.outer {
		if way.err != nil {
			return "", way.err
		}
		if all = both(way.condition, all); all.size() > maxExpressionBytes {
			return "", tree.Invalid(way.line, "the conditions are longer than the limit of %d bytes", maxExpressionBytes)
		}
	}
	return all.value.source, nil
}
