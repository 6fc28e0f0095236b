package tree

import (
	"errors"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

// readYAML expands aliases and merge keys.
func readYAML(text string, budget *Budget) (documents []*Node, err error) {
	if err := checkYAMLSize(text); err != nil {
		return nil, err
	}
	builder := yamlTree{budget}
	for decoder := yaml.NewDecoder(strings.NewReader(text)); ; {
		var document yaml.Node
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			return documents, nil
		} else if err != nil {
			return nil, explainYAML(err, text)
		}
		root, err := builder.from(document.Content[0], 0)
		if err != nil {
			return nil, err
		}
		if root.Kind != Null {
			documents = append(documents, root)
		}
	}
}

// checkYAMLSize comes before the parser, which takes 200 bytes for a value
// that is written in two. It counts the marks that can open a value.
func checkYAMLSize(text string) error {
	var size Budget
	line := 1
	for _, c := range text {
		switch c {
		case '\n':
			line++
		case ',', ':', '-', '?', '[', '{':
			if err := size.Spend(line, 0, 1); err != nil {
				return err
			}
		}
	}
	return nil
}

var (
	yamlError     = regexp.MustCompile(`^(?:yaml: )?(?:line (\d+): )?(.*)`)
	unknownAnchor = regexp.MustCompile(`^unknown anchor '(.*)'`)
	// YAML has more numbers, such as 007 and +15550100, which are better kept as written.
	jsonNumber = regexp.MustCompile(`^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?$`)
	// YAML takes the start of `where: {email} = ?` for a mapping.
	unquotedBrace   = regexp.MustCompile(`^[\s-]*\w+: +\{[\w-]+\} *[^\s#]`)
	noBreakAfterKey = regexp.MustCompile(`^[\s-]*[\w.-]+:\x{A0}`)
)

// explainYAML quotes the line, where a tab or a no-break space then shows. The
// library names no line if it is the first, or for an unknown anchor.
func explainYAML(err error, text string) error {
	parts := yamlError.FindStringSubmatch(err.Error())
	line, _ := strconv.Atoi(parts[1])
	cause := parts[2]
	if anchor := unknownAnchor.FindStringSubmatch(cause); anchor != nil {
		before, _, _ := strings.Cut(text, "*"+anchor[1])
		line = 1 + strings.Count(before, "\n")
	}
	lines := strings.Split(text, "\n")
	line = min(max(line, 1), len(lines))
	// The library names the line where a mapping starts, or the one after a key that it missed.
	if i := slices.IndexFunc(lines[line-1:], unquotedBrace.MatchString); i >= 0 && cause == "did not find expected key" {
		line, cause = line+i, "a text that starts with { needs quotes around it"
	} else if i := slices.IndexFunc(lines[:line], noBreakAfterKey.MatchString); i >= 0 {
		line, cause = i+1, "the colon is followed by a no-break space, and needs a plain one"
	} else if strings.HasPrefix(strings.TrimLeft(lines[line-1], " "), "\t") {
		cause += "; indent with spaces, not tabs"
	}
	return Invalid(line, "not valid YAML: %.200s, near %.40q", cause, lines[line-1])
}

type yamlTree struct{ *Budget }

func (t *yamlTree) from(source *yaml.Node, depth int) (*Node, error) {
	// Long text costs more, since an alias can repeat it.
	if err := t.Spend(source.Line, depth, 1+len(source.Value)/64); err != nil {
		return nil, err
	}
	n := &Node{Line: source.Line, Column: source.Column}
	switch source.Kind {
	case yaml.AliasNode:
		return t.from(source.Alias, depth+1)
	case yaml.MappingNode:
		n.Kind = Mapping
		return n, t.addMembers(n, source.Content, depth+1)
	case yaml.SequenceNode:
		n.Kind = List
		for _, item := range source.Content {
			child, err := t.from(item, depth+1)
			if err != nil {
				return nil, err
			}
			n.Children = append(n.Children, child)
		}
	default:
		if source.ShortTag() != "!!null" {
			n.Kind, n.Text = Scalar, source.Value
			n.Typed = source.Style == 0 && (source.ShortTag() == "!!bool" || jsonNumber.MatchString(n.Text))
		}
		if source.Style&yaml.LiteralStyle != 0 {
			n.TextLine = source.Line + 1
		}
	}
	return n, nil
}

func (t *yamlTree) addMembers(n *Node, pairs []*yaml.Node, depth int) error {
	var merged []*Node
	for i := 0; i < len(pairs); i += 2 {
		key, err := t.from(pairs[i], depth)
		if err != nil {
			return err
		}
		value, err := t.from(pairs[i+1], depth)
		if err != nil {
			return err
		}
		switch {
		case pairs[i].ShortTag() != "!!merge":
			value.Name, value.Line, value.Column = key.Text, key.Line, key.Column
			n.Children = append(n.Children, value)
		case value.Kind == List:
			merged = append(merged, value.Children...)
		default:
			merged = append(merged, value)
		}
	}
	if err := distinct(n.Children); err != nil {
		return err
	}
	return merge(n, merged)
}

// merge adds the members that n lacks, from the first source that has them.
func merge(n *Node, sources []*Node) error {
	present := map[string]bool{}
	for _, member := range n.Children {
		present[member.Name] = true
	}
	for _, source := range sources {
		if source.Kind != Mapping {
			return Invalid(source.Line, "not valid YAML: << can merge only mappings")
		}
		for _, member := range source.Children {
			if !present[member.Name] {
				present[member.Name] = true
				n.Children = append(n.Children, member)
			}
		}
	}
	return nil
}
