package tree

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sluice-vault/sluice/internal/fault"
)

// Kind is the shape of a node.
type Kind int

// The kinds of node.
const (
	Null Kind = iota
	Scalar
	List
	Mapping
	Element
)

// Node is a value of JSON or YAML, or an element or attribute of XML. Nodes
// that were read can be shared within their tree, and must not be changed.
type Node struct {
	Kind Kind
	// A mapping's members are at their keys. The column only tells apart
	// nodes on one line: copies that an alias made share it.
	Line, Column int
	Name         string // of a member, an element or an attribute
	Text         string // of a scalar
	// Typed marks a scalar that is a number, true or false, and not a string.
	Typed bool
	// TextLine is where Text starts, if its lines are lines of the file.
	TextLine   int
	Children   []*Node
	Attributes []*Node
}

// Is compares the node's name in any letter case.
func (n *Node) Is(names ...string) bool {
	return slices.ContainsFunc(names, func(name string) bool { return strings.EqualFold(n.Name, name) })
}

// Has reports whether a child has one of the names.
func (n *Node) Has(names ...string) bool {
	return slices.ContainsFunc(n.Children, func(child *Node) bool { return child.Is(names...) })
}

// HasAttribute reports whether an element has the attribute.
func (n *Node) HasAttribute(name string) bool {
	return slices.ContainsFunc(n.Attributes, func(attribute *Node) bool { return attribute.Is(name) })
}

// Child returns the child of exactly that name, or nil.
func (n *Node) Child(name string) *Node {
	if i := slices.IndexFunc(n.Children, func(child *Node) bool { return child.Name == name }); i >= 0 {
		return n.Children[i]
	}
	return nil
}

// Member returns the child of that name in any letter case, or a null node if there is none.
func (n *Node) Member(name string) (*Node, error) {
	var found *Node
	for _, child := range n.Children {
		if child.Is(name) {
			if found != nil {
				return nil, Repeated(child, found)
			}
			found = child
		}
	}
	if found == nil {
		return &Node{Line: n.Line, Name: name}, nil
	}
	return found, nil
}

// Find returns the first node at any depth that is wanted, or nil.
func (n *Node) Find(wanted func(*Node) bool) *Node {
	if wanted(n) {
		return n
	}
	for _, child := range n.Children {
		if found := child.Find(wanted); found != nil {
			return found
		}
	}
	return nil
}

// Named returns a copy of the node under another name.
func (n *Node) Named(name string) *Node {
	named := *n
	named.Name = name
	return &named
}

// Depth is how many levels lie below the node.
func (n *Node) Depth() (depth int) {
	for _, child := range n.Children {
		depth = max(depth, 1+child.Depth())
	}
	return depth
}

// distinct refuses a repeated key, of which other readers keep only the last.
func distinct(members []*Node) error {
	seen := make(map[string]*Node, len(members))
	for _, member := range members {
		if first := seen[member.Name]; first != nil {
			return Repeated(member, first)
		}
		seen[member.Name] = member
	}
	return nil
}

// Repeated is the fault of setting something twice.
func Repeated(again, first *Node) error {
	return Invalid(again.Line, "%.80q repeats what line %d has set", again.Name, first.Line)
}

// Invalid returns a fault at a line.
func Invalid(line int, format string, args ...any) error {
	return fault.Invalid.New("line %d: %s", line, fmt.Sprintf(format, args...))
}
