package manifest

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/text/jsonin"
	"github.com/sluice-vault/sluice/internal/text/textfile"
	"github.com/sluice-vault/sluice/internal/text/tree"
)

// manifest is what some files say.
type manifest struct {
	// declarations are in the order of the sections.
	declarations []declaration
	tests        []entry
	problems     Problems
	// partial is set if something was lost in reading, and references to it would fail.
	partial bool
}

// entry is one item of a section, expanded to the form that the API takes.
type entry struct {
	file  string
	label string
	node  *tree.Node
	// misread is set if reading it found a problem. Later ones are not reported, as they may follow from that.
	misread bool
}

type declaration struct {
	entry
	section section
}

func parse(files []File) *manifest {
	m, budget := new(manifest), new(tree.Budget)
	for _, file := range files {
		documents, err := file.documents(budget)
		if err != nil {
			m.lose(unreadable(file.Name, err))
		}
		for _, document := range documents {
			m.addDocument(file.Name, document)
		}
	}
	if len(m.declarations)+len(m.tests)+len(m.problems) == 0 {
		m.lose(Problem{Message: "the files declare nothing"}) // Pruning to match them would delete everything.
	}
	slices.SortStableFunc(m.declarations, func(a, b declaration) int {
		return cmp.Compare(slices.Index(sections, a.section), slices.Index(sections, b.section))
	})
	return m
}

func (f File) documents(budget *tree.Budget) ([]*tree.Node, error) {
	text, err := textfile.Decode([]byte(f.Text))
	if err != nil {
		return nil, err
	}
	return tree.Read(text, budget)
}

func (m *manifest) lose(problems ...Problem) {
	m.problems, m.partial = append(m.problems, problems...), m.partial || len(problems) > 0
}

func (m *manifest) addDocument(file string, document *tree.Node) {
	if document.Kind != tree.Mapping {
		m.lose(Problem{file, document.Line, "expected lists under names such as columns, policies and accessors"})
		return
	}
	top := expander{file: file}
	members := slices.DeleteFunc(slices.Clone(document.Children), func(member *tree.Node) bool {
		return strings.HasPrefix(member.Name, extensionPrefix) || member.Is("$schema")
	})
	for _, list := range top.fields(members, Schema(), "") {
		if list.Kind != tree.List {
			top.fail(list, list.Name, mustBeList)
			continue
		}
		for _, item := range list.Children {
			m.addItem(file, list.Name, item)
		}
	}
	m.lose(top.problems...)
}

func (m *manifest) addItem(file, list string, item *tree.Node) {
	at := slices.IndexFunc(sections, func(s section) bool { return s.name == list })
	noun := "test"
	if at >= 0 {
		noun = string(sections[at].kind)
	}
	reader := expander{file: file, label: labelOf(noun, item)}
	node := reader.expand(item, Schema().Properties[list].Items, "")
	if node == nil {
		m.lose(reader.problems...)
		return
	}
	m.problems = append(m.problems, reader.problems...)
	read := entry{file: file, label: reader.label, node: node, misread: len(reader.problems) > 0}
	if at < 0 {
		m.tests = append(m.tests, read)
	} else {
		m.declarations = append(m.declarations, declaration{read, sections[at]})
	}
}

func labelOf(noun string, item *tree.Node) string {
	for _, member := range item.Children {
		if member.Is("name", "issuer") && member.Text != "" {
			return fmt.Sprintf("%s %.256q", noun, member.Text)
		}
	}
	return noun
}

// problems puts a fault of the entry at the line of the field that it names.
func (e entry) problems(err error) Problems {
	if e.misread {
		return nil
	}
	return Problems{{File: e.file, Line: lineOf(e.node, err.Error()), Message: e.label + ": " + err.Error()}}
}

// definition returns a new one each time, since a draft takes it over.
func (d declaration) definition() (catalog.Definition, error) {
	def := blank(d.section.kind)
	return def, jsonin.DecodeStrict(d.node.JSON(), def)
}
