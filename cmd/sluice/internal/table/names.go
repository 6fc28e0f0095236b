package table

import (
	"fmt"
	"strings"
	"unicode"

	"github.com/sluice-vault/sluice/internal/text/spelling"
)

// What a header stands for, if not for the column of that index.
const (
	unknown = -1
	ignored = -2
)

// names matches headers to columns.
type names struct {
	columns []Column
	// exact is tried first, since two columns may fold to one name.
	exact, folded map[string]int
}

func newNames(options Options) names {
	n := names{columns: options.Columns, exact: map[string]int{}, folded: map[string]int{}}
	for i, column := range options.Columns {
		name := fold(column.Name)
		if _, taken := n.folded[name]; taken {
			n.folded[name] = unknown
		} else {
			n.folded[name] = i
		}
		n.exact[strings.ToLower(column.Name)] = i
	}
	for _, header := range options.Ignore {
		n.exact[strings.ToLower(header)] = ignored
		if _, isColumn := n.folded[fold(header)]; !isColumn {
			n.folded[fold(header)] = ignored
		}
	}
	return n
}

// fold drops what differs between "Email Verified" and email_verified.
func fold(name string) string {
	return strings.Map(func(c rune) rune {
		if unicode.IsSpace(c) || strings.ContainsRune("_-.#*:", c) {
			return -1
		}
		return unicode.ToLower(c)
	}, name)
}

// Find returns the index of the column that a name means, in any spelling that a header could have.
func Find(columns []Column, name string) (int, bool) {
	i := newNames(Options{Columns: columns}).find(name)
	return i, i >= 0
}

func (n names) find(header string) int {
	if i, found := n.exact[strings.ToLower(header)]; found {
		return i
	}
	if i, found := n.folded[fold(header)]; found {
		return i
	}
	return unknown
}

func (n names) all() (all []string) {
	for _, column := range n.columns {
		all = append(all, column.Name)
	}
	return all
}

func (n names) errUnknown(line int, header string) error {
	return fmt.Errorf("line %d: %.64q is not a column of the mutator; rename it, or pass --ignore-column %.64[2]q%s", line, header, spelling.Hint(header, n.all()))
}
