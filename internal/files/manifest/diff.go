package manifest

import (
	"bytes"
	"encoding/json"
	"fmt"

	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/text/tree"
)

// Action is what becomes of a definition.
type Action string

// The actions.
const (
	Create Action = "create"
	Update Action = "update"
	Delete Action = "delete"
)

// Change is what applying does to one definition.
type Change struct {
	Action Action       `json:"action"`
	Kind   catalog.Kind `json:"kind"`
	Name   string       `json:"name"`
	Fields []Difference `json:"fields,omitempty"`
	// DropsData marks the deletion of a column or purpose that holds data.
	DropsData bool `json:"drops_data,omitempty"`
}

// Difference is one field's values, as a file writes them. A default is left out.
type Difference struct {
	Path   string          `json:"path"`
	Before json.RawMessage `json:"before,omitempty"`
	After  json.RawMessage `json:"after,omitempty"`
}

// change compares two linked versions of a definition. The old one may be nil.
func (s section) change(old, def catalog.Definition) (Change, error) {
	change := Change{Action: Create, Kind: s.kind, Name: def.Info().Name}
	after, err := s.written(def)
	before := &tree.Node{Kind: tree.Mapping}
	if err == nil && old != nil {
		change.Action = Update
		before, err = s.written(old)
	}
	if err != nil {
		return change, err
	}
	change.Fields = compare("", before, after)
	return change, nil
}

// compare finds the smallest parts that differ. Either node may be nil.
func compare(path string, before, after *tree.Node) (differences []Difference) {
	switch {
	case isMapping(before) && isMapping(after):
		for _, member := range after.Children {
			differences = append(differences, compare(join(path, member.Name), before.Child(member.Name), member)...)
		}
		for _, member := range before.Children {
			if after.Child(member.Name) == nil {
				differences = append(differences, compare(join(path, member.Name), member, nil)...)
			}
		}
	case before == nil && isMapping(after) && len(after.Children) > 0:
		return compare(path, &tree.Node{Kind: tree.Mapping}, after)
	case after == nil && isMapping(before) && len(before.Children) > 0:
		return compare(path, before, &tree.Node{Kind: tree.Mapping})
	case isList(before) && isList(after) && len(before.Children) == len(after.Children):
		for i, item := range after.Children {
			differences = append(differences, compare(fmt.Sprintf("%s[%d]", path, i), before.Children[i], item)...)
		}
	case isList(before) && isList(after):
		return compareUneven(path, before.Children, after.Children)
	case !same(before, after):
		return []Difference{{Path: path, Before: valueOf(before), After: valueOf(after)}}
	}
	return differences
}

// compareUneven leaves out the items that both lists start or end with. Each of the others has its index in its own list.
func compareUneven(path string, before, after []*tree.Node) (differences []Difference) {
	start := 0
	for start < min(len(before), len(after)) && same(before[start], after[start]) {
		start++
	}
	for start < min(len(before), len(after)) && same(before[len(before)-1], after[len(after)-1]) {
		before, after = before[:len(before)-1], after[:len(after)-1]
	}
	for i := start; i < len(before); i++ {
		differences = append(differences, Difference{Path: fmt.Sprintf("%s[%d]", path, i), Before: valueOf(before[i])})
	}
	for i := start; i < len(after); i++ {
		differences = append(differences, Difference{Path: fmt.Sprintf("%s[%d]", path, i), After: valueOf(after[i])})
	}
	return differences
}

func same(a, b *tree.Node) bool { return bytes.Equal(valueOf(a), valueOf(b)) }

func isMapping(node *tree.Node) bool { return node != nil && node.Kind == tree.Mapping }

func isList(node *tree.Node) bool { return node != nil && node.Kind == tree.List }

func valueOf(node *tree.Node) json.RawMessage {
	if node == nil {
		return nil
	}
	return node.JSON()
}
