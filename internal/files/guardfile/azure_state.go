package guardfile

import (
	"cmp"
	"maps"
	"strings"

	"github.com/sluice-vault/sluice/internal/text/tree"
	"github.com/sluice-vault/sluice/ratelimit/guard"
)

// policyState is what the policies so far have set: variables, and the headers and
// parameters that they have replaced. It is nil where every call has been answered.
type policyState map[entry]assignment

// entry is a name in one of CEL's maps, such as headers.
type entry struct{ from, name string }

type assignment struct {
	line int
	// isSet is the condition under which there is a value.
	value, isSet term
	// err says why the value is not known. It matters only if a limit reads it.
	err error
}

func (s policyState) setVariable(name string, line int, value term, err error) {
	s[entry{"variables", name}] = assignment{line: line, value: value, isSet: truth(true), err: err}
}

// setVariable keeps a value to write in the variable's place, since a guard cannot set one.
func (t *azureTranslator) setVariable(policy *tree.Node) error {
	s := t.attributes(policy, "name", "value")
	s.require("value")
	var value term
	if s.err == nil {
		value = literal(s.byName["value"].Text)
		switch {
		case value == literal(""): // A variable may be empty, though no other attribute may.
		case s.isExpression("value"):
			value = s.expression("value", anyKind)
		default:
			s.plain("value") // for its checks
		}
	}
	name := attributeOf(policy, "name")
	t.state.setVariable(name, policy.Line, value, s.err)
	t.setters = append(t.setters, setter{policy, []string{name}})
	return t.spend(policy.Line, 0, value)
}

func attributeOf(element *tree.Node, name string) string {
	for _, attribute := range element.Attributes {
		if attribute.Is(name) {
			return strings.TrimSpace(attribute.Text)
		}
	}
	return ""
}

// noteFigures records the variables that a guard sets as it runs.
func (s policyState) noteFigures(line int, names guard.Names) {
	for _, name := range []string{names.RetryAfter, names.Remaining} {
		if name != "" {
			s.setVariable(name, line, entry{"variables", name}.read(), nil)
		}
	}
}

// noteSkipped records what a policy that is not imported would have set.
func (s policyState) noteSkipped(policy *tree.Node) {
	lost := func() assignment {
		return assignment{line: policy.Line, err: tree.Invalid(policy.Line, "<%.80s> sets it, and is not imported", policy.Name)}
	}
	switch name := attributeOf(policy, "name"); {
	case strings.EqualFold(attributeOf(policy, "exists-action"), "skip"): // The caller's own value stands.
	case policy.Is("set-header"):
		s[entry{"headers", strings.ToLower(name)}] = lost()
	case policy.Is("set-query-parameter"):
		s[entry{"query", name}] = lost()
	case policy.Is("set-variable"):
		s[entry{"variables", name}] = lost()
	}
	for _, attribute := range policy.Attributes {
		if attribute.Is("output-token-variable-name") {
			s.setVariable(attribute.Text, policy.Line, verifiedToken, nil)
		} else if strings.HasSuffix(strings.ToLower(attribute.Name), "variable-name") {
			s[entry{"variables", attribute.Text}] = lost()
		}
	}
	if policy.Is("send-request", "send-one-way-request", "return-response") { // Their headers are another message's.
		return
	}
	for _, child := range policy.Children {
		s.noteSkipped(child)
	}
}

// assuming copies the state for a branch. A variable that is set under the
// branch's own condition is certain to be set there.
func (s policyState) assuming(condition term) policyState {
	assumed := maps.Clone(s)
	for at, a := range s {
		if a.err == nil && implies(condition, a.isSet) {
			a.isSet = truth(true)
			assumed[at] = a
		}
	}
	return assumed
}

// implies knows only the plain cases: the same test, doubly negated, or first in a chain of &&.
func implies(condition, test term) bool {
	return condition.value == test.value || condition.value == not(not(test)).value ||
		condition.value.precedence == conjunction && strings.HasPrefix(condition.value.source, test.value.within(conjunction)+" && ")
}

// joinStates gives the state after a <when>, from those of the calls that took it and of the rest.
func joinStates(when *branch, taken, passed policyState) policyState {
	if passed == nil {
		return taken
	}
	joined := policyState{}
	for _, state := range []policyState{taken, passed} {
		for at := range state {
			joined[at] = joinAssignments(when, taken[at], passed[at])
		}
	}
	return joined
}

func joinAssignments(when *branch, taken, passed assignment) assignment {
	if taken == passed {
		return taken
	}
	joined := assignment{line: cmp.Or(taken.line, passed.line), err: cmp.Or(taken.err, passed.err)}
	if joined.err != nil {
		return joined
	}
	if when.err != nil && (taken.value != passed.value || taken.isSet != passed.isSet) {
		joined.err = when.err
		return joined
	}
	joined.isSet = either(when.condition, cmp.Or(taken.isSet, truth(false)), cmp.Or(passed.isSet, truth(false)))
	then, otherwise := cmp.Or(taken.value, passed.value), cmp.Or(passed.value, taken.value)
	var p csharp
	joined.value = p.choice(when.condition, then, otherwise)
	if p.bounded(joined.isSet); p.err != nil {
		return assignment{line: joined.line, err: tree.Invalid(when.line, "its values in the branches cannot be joined: %v", p.err)}
	}
	return joined
}
