package tree

import (
	"regexp"
	"strings"

	"github.com/tailscale/hujson"

	"github.com/sluice-vault/sluice/internal/fault"
)

// ReadJSON allows comments and trailing commas.
func ReadJSON(text string) (*Node, error) {
	if err := checkJSONSize(text); err != nil {
		return nil, err
	}
	// The parser wants a last line comment to be ended.
	value, err := hujson.Parse([]byte(strings.TrimRight(text, "\n") + "\n"))
	if err != nil {
		place, cause, _ := strings.Cut(strings.TrimPrefix(err.Error(), "hujson: "), ": ")
		return nil, fault.Invalid.New("%s: not valid JSON: %.200s", place, cause)
	}
	return fromJSON(value, &LineCounter{Text: text})
}

// jsonToken matches punctuation, and the strings and comments that can hide it.
var jsonToken = regexp.MustCompile(`"(?:[^"\\]|\\(?s:.))*"?|//.*|/\*(?s:.*?)(?:\*/|$)|[\[\]{},]`)

// checkJSONSize comes before the parser, which recurses without a bound.
func checkJSONSize(text string) error {
	var size Budget
	lines := LineCounter{Text: text}
	for at, depth := 0, 0; ; {
		token := jsonToken.FindStringIndex(text[at:])
		if token == nil {
			return nil
		}
		start := at + token[0]
		at += token[1]
		switch text[start] {
		case '[', '{':
			depth++
		case ']', '}':
			depth--
		case '"':
			continue
		}
		if err := size.Spend(lines.LineAt(start), depth, 1); err != nil {
			return err
		}
	}
}

func fromJSON(value hujson.Value, lines *LineCounter) (*Node, error) {
	n := &Node{Line: lines.LineAt(value.StartOffset), Column: value.StartOffset}
	switch value := value.Value.(type) {
	case hujson.Literal:
		if value.Kind() != 'n' {
			n.Kind, n.Text, n.Typed = Scalar, value.String(), value.Kind() != '"'
		}
	case *hujson.Array:
		n.Kind = List
		for _, item := range value.Elements {
			child, err := fromJSON(item, lines)
			if err != nil {
				return nil, err
			}
			n.Children = append(n.Children, child)
		}
	case *hujson.Object:
		n.Kind = Mapping
		for _, member := range value.Members {
			line := lines.LineAt(member.Name.StartOffset)
			child, err := fromJSON(member.Value, lines)
			if err != nil {
				return nil, err
			}
			child.Line, child.Name = line, member.Name.Value.(hujson.Literal).String()
			n.Children = append(n.Children, child)
		}
		return n, distinct(n.Children)
	}
	return n, nil
}
