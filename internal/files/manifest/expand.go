package manifest

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/google/jsonschema-go/jsonschema"

	"github.com/sluice-vault/sluice/internal/text/spelling"
	"github.com/sluice-vault/sluice/internal/text/tree"
)

const mustBeList = "must be a list, with - before each item or [ ] around them"

// expander turns what people write into what the API takes: shorthands spelt
// out, names in their proper case, and each scalar of the type that it needs.
type expander struct {
	file, label string
	problems    Problems
}

// fail notes a problem, and returns nil for the node that it leaves out.
func (e *expander) fail(at *tree.Node, path, format string, args ...any) *tree.Node {
	if len(e.problems) < maxProblems {
		parts := slices.DeleteFunc([]string{e.label, path, fmt.Sprintf(format, args...)}, func(part string) bool { return part == "" })
		e.problems = append(e.problems, Problem{File: e.file, Line: at.Line, Message: strings.Join(parts, ": ")})
	}
	return nil
}

// expand returns a new node, or nil if the given one does not fit the schema.
func (e *expander) expand(given *tree.Node, schema *jsonschema.Schema, path string) *tree.Node {
	if long := longForm(schema); long != nil {
		if schema = long; given.Kind == tree.Scalar {
			given = &tree.Node{Kind: tree.Mapping, Line: given.Line, Name: given.Name, Children: []*tree.Node{given.Named(mainField(long))}}
		}
	}
	switch want := typeOf(schema); {
	case schema.ContentMediaType == jsonMediaType && given.Kind != tree.Scalar:
		return scalar(given, string(given.JSON()), false)
	case schema.ContentMediaType == jsonMediaType:
		return scalar(given, given.Text, false)
	case want == "":
		return given
	case given.Kind == tree.Null:
		return e.fail(given, path, "is empty")
	case want == "object":
		return e.object(given, schema, path)
	case want == "array" || given.Kind != tree.Scalar && slices.Contains(schema.Types, "array"):
		return e.list(given, schema.Items, path)
	case given.Kind != tree.Scalar:
		return e.fail(given, path, "must be a single value; a text that starts with { or [ needs quotes around it")
	case want == "integer":
		return e.integer(given, path)
	case want == "boolean":
		return e.boolean(given, path)
	case len(schema.Enum) > 0:
		return e.choice(given, schema, path)
	default:
		return scalar(given, given.Text, false)
	}
}

func scalar(at *tree.Node, text string, typed bool) *tree.Node {
	return &tree.Node{Kind: tree.Scalar, Line: at.Line, TextLine: at.TextLine, Name: at.Name, Text: text, Typed: typed}
}

func (e *expander) object(given *tree.Node, schema *jsonschema.Schema, path string) *tree.Node {
	if given.Kind != tree.Mapping {
		return e.fail(given, path, "must have fields, indented or in braces%s", listFields(schema))
	}
	members := given.Children
	if len(schema.Properties) > 0 {
		members = e.fields(members, schema, path)
	}
	object := &tree.Node{Kind: tree.Mapping, Line: given.Line, Name: given.Name}
	for _, member := range members {
		field := cmp.Or(schema.Properties[member.Name], schema.AdditionalProperties)
		if value := e.expand(member, field, join(path, member.Name)); value != nil {
			object.Children = append(object.Children, value)
		}
	}
	return object
}

// fields returns the members that the schema knows, under its names for them.
// A null that is harmless is as good as left out.
func (e *expander) fields(members []*tree.Node, schema *jsonschema.Schema, path string) (known []*tree.Node) {
	seen := map[string]*tree.Node{}
	for _, member := range members {
		switch name := strings.ToLower(strings.TrimSpace(member.Name)); {
		case schema.Properties[name] == nil:
			e.fail(member, path, "unknown field %.64q%s", member.Name, cmp.Or(spelling.Hint(name, schema.PropertyOrder), listFields(schema)))
		case seen[name] != nil:
			e.fail(member, path, "%q repeats what line %d has set", member.Name, seen[name].Line)
		case schema != Schema() && !mayBeBlank(schema, name) && isBlank(member, schema.Properties[name]): // The file's own lists can be empty.
			seen[name] = member
			e.fail(member, join(path, name), isBlankProblem)
		default:
			if seen[name] = member; member.Kind != tree.Null {
				known = append(known, member.Named(name))
			}
		}
	}
	return known
}

func listFields(schema *jsonschema.Schema) string {
	if len(schema.PropertyOrder) == 0 {
		return ""
	}
	return "; the fields are " + strings.Join(schema.PropertyOrder, ", ")
}

func join(path, field string) string {
	if path == "" {
		return field
	}
	return path + "." + field
}

func (e *expander) list(given *tree.Node, items *jsonschema.Schema, path string) *tree.Node {
	if given.Kind != tree.List {
		return e.fail(given, path, mustBeList)
	}
	list := &tree.Node{Kind: tree.List, Line: given.Line, Name: given.Name}
	for i, item := range given.Children {
		if value := e.expand(item, items, fmt.Sprintf("%s[%d]", path, i)); value != nil {
			list.Children = append(list.Children, value)
		}
	}
	return list
}

// integer takes 10.0, which some programs write, but not 10.000, which may be ten thousand.
func (e *expander) integer(given *tree.Node, path string) *tree.Node {
	number, err := strconv.ParseInt(strings.TrimSuffix(strings.TrimSpace(given.Text), ".0"), 10, 64)
	if err != nil {
		return e.fail(given, path, "must be a whole number, in digits alone, not %.40q", given.Text)
	}
	return scalar(given, strconv.FormatInt(number, 10), true)
}

func (e *expander) boolean(given *tree.Node, path string) *tree.Node {
	switch strings.ToLower(strings.TrimSpace(given.Text)) {
	case "true", "yes", "on":
		return scalar(given, "true", true)
	case "false", "no", "off":
		return scalar(given, "false", true)
	default:
		return e.fail(given, path, "must be true or false, not %.40q", given.Text)
	}
}

func (e *expander) choice(given *tree.Node, schema *jsonschema.Schema, path string) *tree.Node {
	options := make([]string, len(schema.Enum))
	for i, option := range schema.Enum {
		options[i] = fmt.Sprint(option)
	}
	chosen := strings.ToLower(strings.TrimSpace(given.Text))
	if !slices.Contains(options, chosen) {
		return e.fail(given, path, "cannot be %.40q%s", given.Text, cmp.Or(spelling.Hint(chosen, options), "; it can be "+strings.Join(options, ", ")))
	}
	return scalar(given, chosen, false)
}
