package guardfile

import (
	"strings"

	"github.com/sluice-vault/sluice/internal/text/tree"
)

const azurePolicy = "rate-limit-by-key"

func isAzurePolicy(n *tree.Node) bool { return n.Is(azurePolicy) }

type azureTranslator struct {
	out *output
	// lostVariables has the line of each variable that a skipped policy sets.
	lostVariables map[string]int
}

// branch is a <when> on the way to a policy, taken or passed by.
type branch struct {
	when  *tree.Node
	taken bool
	outer *branch
}

func translateAzure(root *tree.Node, out *output) error {
	t := azureTranslator{out: out, lostVariables: map[string]int{}}
	return t.policies(root, nil)
}

func (t *azureTranslator) policies(parent *tree.Node, way *branch) error {
	for _, n := range parent.Children {
		var err error
		switch {
		case isAzurePolicy(n):
			err = t.limiter(n, way)
		case n.Is("policies", "fragment", "inbound"):
			err = t.policies(n, way)
		case n.Is("choose") && n.Find(isAzurePolicy) != nil:
			err = t.choose(n, way)
		case n.HasAttribute("calls") && n.HasAttribute("counter-key") && !n.Is("quota-by-key"):
			err = misnamed(n.Line, n.Name, azurePolicy)
		default:
			err = t.skip(n)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (t *azureTranslator) choose(choose *tree.Node, way *branch) error {
	for i, n := range choose.Children {
		var err error
		switch {
		case n.Is("when"):
			err = t.policies(n, &branch{when: n, taken: true, outer: way})
			way = &branch{when: n, outer: way}
		case n.Is("otherwise") && i == len(choose.Children)-1:
			err = t.policies(n, way)
		default:
			err = tree.Invalid(n.Line, "<choose> can hold only <when>, and <otherwise> last")
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (t *azureTranslator) skip(n *tree.Node) error {
	if inside := n.Find(isAzurePolicy); inside != nil {
		return tree.Invalid(inside.Line, "%s cannot be inside <%.80s>: it belongs in <inbound>, or in a <choose> there", azurePolicy, n.Name)
	}
	t.noteVariables(n)
	policies := []*tree.Node{n}
	if n.Is("backend", "outbound", "on-error") {
		policies = n.Children
	}
	for _, policy := range policies {
		if !policy.Is("base") { // only marks where the policies of a wider scope run
			t.out.skip(policy.Line, strings.ToLower(policy.Name))
		}
	}
	return nil
}

func (t *azureTranslator) noteVariables(n *tree.Node) {
	for _, attribute := range n.Attributes {
		if n.Is("set-variable") && attribute.Is("name") || attribute.Is("output-token-variable-name") {
			t.lostVariables[attribute.Text] = n.Line
		}
	}
	for _, child := range n.Children {
		t.noteVariables(child)
	}
}

// match is the condition for a request to come this way. Conditions are
// translated only here, so one that leads to no limit can be anything.
func (t *azureTranslator) match(way *branch) (string, error) {
	var all term
	for ; way != nil; way = way.outer {
		s := t.attributes(way.when, "condition")
		s.require("condition")
		condition := s.condition("condition")
		if s.err != nil {
			return "", s.err
		}
		if !way.taken {
			condition = not(condition)
		}
		if all.kind == boolean {
			condition = infix(boolean, condition, "&&", all)
		}
		if all = condition; all.size() > maxExpressionBytes {
			return "", tree.Invalid(way.when.Line, "the conditions are longer than the limit of %d bytes", maxExpressionBytes)
		}
	}
	return all.value.source, nil
}
