package manifest

import (
	"bytes"
	"cmp"
	"encoding/json"
	"slices"
	"strings"

	"github.com/google/jsonschema-go/jsonschema"

	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/text/tree"
)

// Export returns a file that declares all that a file can. Applied to the same
// store it changes nothing, and with ids it also gives a new store the same ids.
func Export(snapshot *catalog.Snapshot, withIDs bool) (*tree.Node, error) {
	file := &tree.Node{Kind: tree.Mapping}
	for _, section := range sections {
		list := &tree.Node{Kind: tree.List, Name: section.name}
		for _, def := range section.stored(snapshot) {
			item, err := section.written(def)
			if err != nil {
				return nil, err
			}
			if needsID(def, withIDs) {
				item.Children = append(item.Children, &tree.Node{Kind: tree.Scalar, Name: "id", Text: def.Info().ID.String()})
			}
			list.Children = append(list.Children, item)
		}
		if len(list.Children) > 0 {
			file.Children = append(file.Children, list)
		}
	}
	return file, nil
}

// needsID reports whether to export a definition's id. A starter's is written only if it
// was renamed: some have another id in each store, so its name is the better way to find it.
func needsID(def catalog.Definition, wanted bool) bool {
	if starter, found := catalog.Starter(def); found {
		return !strings.EqualFold(starter.Info().Name, def.Info().Name)
	}
	return wanted
}

// stored returns the section's definitions that are not built in, or have been edited since, by name.
func (s section) stored(snapshot *catalog.Snapshot) []catalog.Definition {
	defs := slices.DeleteFunc(slices.Clone(snapshot.OfKind(s.kind)), func(def catalog.Definition) bool { return !snapshot.Stored(def) })
	slices.SortFunc(defs, func(a, b catalog.Definition) int { return cmp.Compare(a.Info().Name, b.Info().Name) })
	return defs
}

// written returns a linked definition in its shortest form, without its id.
func (s section) written(def catalog.Definition) (*tree.Node, error) {
	encoded, err := json.Marshal(def)
	if err != nil {
		return nil, err
	}
	full, err := tree.ReadJSON(string(encoded))
	if err != nil {
		return nil, fault.In(err, "%s", catalog.Label(def))
	}
	return shorten(full, Schema().Properties[s.name].Items), nil
}

// shorten is the reverse of expanding.
func shorten(full *tree.Node, schema *jsonschema.Schema) *tree.Node {
	switch long := longForm(schema); {
	case long != nil:
		short := shorten(full, long)
		if only := short.Child(mainField(long)); only != nil && len(short.Children) == 1 {
			return only
		}
		return short
	case schema.ContentMediaType == jsonMediaType:
		return structureOf(full)
	case full.Kind == tree.Mapping && len(schema.Properties) > 0:
		return shortenFields(full, schema)
	case full.Kind == tree.List && schema.Items != nil:
		list := &tree.Node{Kind: tree.List}
		for _, item := range full.Children {
			list.Children = append(list.Children, shorten(item, schema.Items))
		}
		return list
	default:
		return full
	}
}

func shortenFields(full *tree.Node, schema *jsonschema.Schema) *tree.Node {
	short := &tree.Node{Kind: tree.Mapping}
	for _, member := range full.Children {
		if field := schema.Properties[member.Name]; field != nil && member.Name != "id" {
			if value := shorten(member, field); !isDefault(value, field) && (mayBeBlank(schema, member.Name) || !isBlank(value, field)) {
				short.Children = append(short.Children, value.Named(member.Name))
			}
		}
	}
	return short
}

func isDefault(value *tree.Node, field *jsonschema.Schema) bool {
	switch {
	case field.Default != nil:
		return bytes.Equal(value.JSON(), field.Default)
	case field.ContentMediaType == jsonMediaType: // Here {} and [] are something.
		return value.Kind == tree.Scalar && value.Text == ""
	case value.Typed:
		return value.Text == "0" || value.Text == "false"
	default:
		return value.Text == "" && len(value.Children) == 0
	}
}

// structureOf returns the object or array that a string holds, if a file could hold that too.
func structureOf(text *tree.Node) *tree.Node {
	held, err := tree.ReadJSON(text.Text)
	if err != nil || held.Kind != tree.Mapping && held.Kind != tree.List || held.Depth() > tree.MaxDepth/2 {
		return text
	}
	return held
}
