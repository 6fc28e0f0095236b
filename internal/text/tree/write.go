package tree

import (
	"bytes"
	"encoding/json"
	"slices"
	"strings"
	"unicode"

	"go.yaml.in/yaml/v3"
)

// JSON returns the node as compact JSON, with its members in their order.
func (n *Node) JSON() json.RawMessage {
	var out bytes.Buffer
	n.writeJSON(&out)
	return out.Bytes()
}

func (n *Node) writeJSON(out *bytes.Buffer) {
	switch {
	case n.Kind == Null:
		out.WriteString("null")
	case n.Typed:
		out.WriteString(strings.ToLower(n.Text)) // YAML also has True and TRUE.
	case n.Kind == Scalar:
		writeQuoted(out, n.Text)
	default:
		brackets := "[]"
		if n.Kind == Mapping {
			brackets = "{}"
		}
		out.WriteByte(brackets[0])
		for i, child := range n.Children {
			if i > 0 {
				out.WriteByte(',')
			}
			if n.Kind == Mapping {
				writeQuoted(out, child.Name)
				out.WriteByte(':')
			}
			child.writeJSON(out)
		}
		out.WriteByte(brackets[1])
	}
}

func writeQuoted(out *bytes.Buffer, text string) {
	encoder := json.NewEncoder(out)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(text) // A string always encodes.
	out.Truncate(out.Len() - len("\n"))
}

// YAML returns the node as a document that [Read] reads back exactly.
func (n *Node) YAML() ([]byte, error) {
	var out bytes.Buffer
	encoder := yaml.NewEncoder(&out)
	encoder.SetIndent(2)
	if err := encoder.Encode(n.toYAML()); err != nil {
		return nil, err
	}
	err := encoder.Close()
	return out.Bytes(), err
}

func (n *Node) toYAML() *yaml.Node {
	switch {
	case n.Kind == Null:
		return &yaml.Node{Kind: yaml.ScalarNode, Value: "null"}
	case n.Typed:
		return &yaml.Node{Kind: yaml.ScalarNode, Value: n.Text}
	case n.Kind == Scalar:
		return yamlString(n.Text)
	}
	out := &yaml.Node{Kind: yaml.MappingNode}
	if n.Kind == List {
		out.Kind = yaml.SequenceNode
		if !slices.ContainsFunc(n.Children, func(child *Node) bool { return child.Kind != Scalar }) {
			out.Style = yaml.FlowStyle
		}
	}
	for _, child := range n.Children {
		if n.Kind == Mapping {
			out.Content = append(out.Content, yamlString(child.Name))
		}
		out.Content = append(out.Content, child.toYAML())
	}
	return out
}

// yamlString leaves only the simplest texts to the library's choice of style,
// which loses leading white space in a block.
func yamlString(text string) *yaml.Node {
	out := &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: text, Style: yaml.DoubleQuotedStyle}
	switch {
	case strings.ContainsFunc(text, func(c rune) bool { return !unicode.IsPrint(c) && c != '\n' && c != '\t' }):
	case strings.Contains(text, "\n") && strings.IndexFunc(text, unicode.IsSpace) > 0:
		out.Style = yaml.LiteralStyle
	case strings.IndexFunc(text, unicode.IsLetter) == 0:
		out.Style = 0
	}
	return out
}
