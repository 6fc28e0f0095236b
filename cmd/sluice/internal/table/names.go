package table

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/sluice-vault/sluice/internal/text/spelling"
)

// What a header stands for by its own spelling, if not for the column of that index.
const (
	unknown = -1
	ignored = -2
)

// names matches headers to columns.
type names struct {
	columns []Column
	// exact is tried first, since two columns may fold to one name.
	exact, folded map[string]int
	// mapped has the column of each of the options' mappings.
	mapped []int
	// spoken are the folded headers that a mapping or a condition speaks of.
	spoken map[string]bool
	// keys are the folded headers that may be the key's.
	keys []string
}

func newNames(options Options) (*names, error) {
	n := &names{columns: options.Columns, exact: map[string]int{}, folded: map[string]int{}, spoken: map[string]bool{}, keys: []string{fold(options.Key)}}
	for i, column := range options.Columns {
		name := fold(column.Name)
		if _, taken := n.folded[name]; taken {
			n.folded[name] = unknown
		} else {
			n.folded[name] = i
		}
		n.exact[strings.ToLower(column.Name)] = i
	}
	for _, m := range options.Map {
		column := n.find(m.Column)
		if column < 0 {
			return nil, fmt.Errorf("--map: %.64q is neither id nor a column of the mutator%s", m.Column, spelling.Hint(m.Column, n.all()))
		} else if slices.Contains(n.mapped, column) {
			return nil, fmt.Errorf(`--map: %s is given two headers; choose one, or join them, as in --map "First Name+Last Name=name"`, n.columns[column].Name)
		}
		if n.mapped = append(n.mapped, column); column == n.find(options.Key) {
			n.keys = append(n.keys, fold(m.Header))
		}
		for _, header := range append(strings.Split(m.Header, "+"), m.Header) {
			n.spoken[fold(header)] = true
		}
	}
	for _, condition := range options.Conditions {
		n.spoken[fold(condition.Header)] = true
	}
	for _, header := range options.Ignore {
		n.exact[strings.ToLower(header)] = ignored
		if _, isColumn := n.folded[fold(header)]; !isColumn {
			n.folded[fold(header)] = ignored
		}
	}
	return n, nil
}

// fold drops what differs between "Email Verified" and email_verified.
func fold(name string) string {
	return strings.Map(func(c rune) rune {
		if unicode.IsSpace(c) || !unicode.IsGraphic(c) || strings.ContainsRune("_-.#*:", c) {
			return -1
		}
		return unicode.ToLower(c)
	}, name)
}

// find goes by a header's own spelling, and not by mappings.
func (n *names) find(header string) int {
	if i, found := n.exact[strings.ToLower(header)]; found {
		return i
	}
	if i, found := n.folded[fold(header)]; found {
		return i
	}
	return unknown
}

// claims reports whether the options say what to do with a header.
func (n *names) claims(header string) bool {
	return header != "" && (n.find(header) != unknown || n.spoken[fold(header)])
}

func (n *names) isKey(header string) bool {
	return header != "" && slices.Contains(n.keys, fold(header))
}

// claimed counts the different headers that the options speak of.
func (n *names) claimed(headers []string) int {
	distinct := map[string]bool{}
	for _, header := range headers {
		if n.claims(header) {
			distinct[fold(header)] = true
		}
	}
	return len(distinct)
}

// score also counts the headers that resemble a column.
func (n *names) score(headers []string) int {
	score := n.claimed(headers)
	for _, header := range headers[:min(len(headers), 200)] {
		if !n.claims(header) && slices.ContainsFunc(n.columns, func(c Column) bool { return remoteness(header, c) < unlike }) {
			score++
		}
	}
	return score
}

func (n *names) all() (all []string) {
	for _, column := range n.columns {
		all = append(all, column.Name)
	}
	return all
}

// listed quotes names for a message.
func listed(names []string) string {
	quoted := make([]string, len(names))
	for i, name := range names {
		quoted[i] = strconv.Quote(name)
	}
	return strings.Join(quoted, ", ")
}
