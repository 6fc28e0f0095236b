package guardfile

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/text/tree"
	"github.com/sluice-vault/sluice/ratelimit/guard"
)

// output gathers what a translator makes of a file.
type output struct {
	format   format
	upstream string
	guards   []Guard
	skipped  []omission
	notes    []string
	labels   map[string]int // how often each has been used
}

type omission struct {
	line int
	name string
}

func newOutput(format format, upstream string) *output {
	return &output{format: format, upstream: upstream, labels: map[string]int{}}
}

// add compiles a rule and keeps it. The label ends its name, and may be "".
func (o *output) add(line int, label, description string, rule guard.Rule) error {
	if len(o.guards) == maxGuards {
		return tree.Invalid(line, "the file holds more than the limit of %d rules", maxGuards)
	}
	name := o.name(label)
	if _, err := guard.Compile(name, &rule); err != nil {
		return fault.In(err, "line %d", line)
	}
	o.guards = append(o.guards, Guard{Name: name, Description: description, Rule: rule})
	return nil
}

// position is the number, from 1, of the guard that is added next.
func (o *output) position() int { return len(o.guards) + 1 }

func (o *output) skip(line int, name string) {
	if strings.ContainsFunc(name, unicode.IsControl) { // the list is printed on terminals
		name = strconv.Quote(name)
	}
	o.skipped = append(o.skipped, omission{line, name})
}

func (o *output) note(line int, difference string) {
	o.notes = append(o.notes, fmt.Sprintf("line %d: %s", line, difference))
}

func (o *output) finish(line int) (File, error) {
	if len(o.guards) == 0 {
		return File{}, tree.Invalid(line, "the file holds no rule: expected %s", o.format.rule)
	}
	file := File{Format: o.format.name, Guards: o.guards, Notes: o.notes}
	slices.SortStableFunc(o.skipped, func(a, b omission) int { return cmp.Compare(a.line, b.line) })
	for _, n := range o.skipped {
		file.Skipped = append(file.Skipped, fmt.Sprintf("line %d: %.80s", n.line, n.name))
	}
	return file, nil
}

func (o *output) name(label string) string {
	name := namePrefix(o.upstream) + "/" + o.format.name
	if label != "" {
		name += "-" + label
	}
	if o.labels[label]++; o.labels[label] > 1 {
		name += fmt.Sprintf("-%d", o.labels[label])
	}
	return name
}

// namePrefix is the upstream's name, with a digest where that alone would be
// too long or could be taken for another prefix.
func namePrefix(upstream string) string {
	const ownAPI, longest = "sluice", 80
	switch {
	case upstream == "":
		return ownAPI
	case len(upstream) > longest || strings.EqualFold(upstream, ownAPI) || strings.Contains(upstream, "~"):
		digest := sha256.Sum256([]byte(upstream))
		return fmt.Sprintf("%.*s~%x", longest, upstream, digest[:8])
	default:
		return upstream
	}
}
