package tree

import (
	"regexp"
	"strings"
)

// The limits on a tree.
const (
	MaxDepth = 64
	MaxNodes = 500_000 // with aliases expanded
)

// startOfJSON tells JSON from YAML's flow style by a comment or a quoted key.
var startOfJSON = regexp.MustCompile(`^(?:/[/*]|[\[{][\s\[{]*["/\]}])`)

// Read returns the documents of a text in JSON or YAML, less the empty ones.
// Texts that share a budget share the limit on what their aliases expand to.
func Read(text string, budget *Budget) ([]*Node, error) {
	if !startOfJSON.MatchString(strings.TrimSpace(text)) {
		return readYAML(text, budget)
	}
	root, err := ReadJSON(text)
	if err != nil {
		return nil, err
	}
	return []*Node{root}, nil
}

// Budget bounds a tree as it is built.
type Budget struct{ nodes int }

// Spend counts some nodes at a depth, and fails past either limit.
func (b *Budget) Spend(line, depth, nodes int) error {
	if depth > MaxDepth {
		return Invalid(line, "nested past the limit on depth of %d", MaxDepth)
	}
	if b.nodes += nodes; b.nodes > MaxNodes {
		return Invalid(line, "the file holds more than the limit of %d values", MaxNodes)
	}
	return nil
}

// LineCounter finds the lines of offsets that never go back.
type LineCounter struct {
	Text           string
	offset, passed int
}

// LineAt returns the line of an offset, from 1.
func (c *LineCounter) LineAt(offset int) int {
	c.passed += strings.Count(c.Text[c.offset:offset], "\n")
	c.offset = offset
	return c.passed + 1
}
