package manifest

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/sluice-vault/sluice/internal/text/tree"
)

// maxProblems bounds a report. Past so many, the rest are likely more of the same.
const maxProblems = 100

// Problem is a mistake in a file, a test that fails, or a change that the store cannot take.
type Problem struct {
	// File is empty, and Line is 0, if the problem has none.
	File    string `json:"file"`
	Line    int    `json:"line"`
	Message string `json:"message"`
}

// String has the form that editors and build logs link to.
func (p Problem) String() string {
	switch {
	case p.File == "":
		return p.Message
	case p.Line == 0:
		return p.File + ": " + p.Message
	default:
		return fmt.Sprintf("%s:%d: %s", p.File, p.Line, p.Message)
	}
}

// Problems is an error with a line for each.
type Problems []Problem

func (p Problems) Error() string {
	lines := make([]string, len(p))
	for i, problem := range p {
		lines[i] = problem.String()
	}
	return strings.Join(lines, "\n")
}

// inOrder returns the first problems, as they come in the files.
func (p Problems) inOrder() Problems {
	sorted := append(Problems{}, p...)
	slices.SortStableFunc(sorted, func(a, b Problem) int { return cmp.Or(cmp.Compare(a.File, b.File), cmp.Compare(a.Line, b.Line)) })
	sorted = slices.Compact(sorted) // An alias repeats the mistakes of its anchor.
	return sorted[:min(len(sorted), maxProblems)]
}

var (
	linePrefix = regexp.MustCompile(`^line (\d+)(?:, column \d+)?: `)
	// pathStep is one step of a path such as "columns[2]: transformer: " or "limits[0].calls: ".
	pathStep = regexp.MustCompile(`^([a-z_]+)(?:\[(\d+)\])?(?:\.|:? )`)
)

// unreadable is the problem of a file that is not text, YAML or JSON.
func unreadable(file string, err error) Problem {
	line, rest := cutLine(err.Error())
	return Problem{File: file, Line: line, Message: rest}
}

// cutLine splits "line 3: rest". The line is 0 if the message starts with none.
func cutLine(message string) (line int, rest string) {
	prefix := linePrefix.FindStringSubmatch(message)
	if prefix == nil {
		return 0, message
	}
	line, _ = strconv.Atoi(prefix[1])
	return line, message[len(prefix[0]):]
}

// lineOf follows the path that a message starts with as far as the file has it,
// and then a line number within a script.
func lineOf(node *tree.Node, message string) int {
	for step := pathStep.FindStringSubmatch(message); step != nil; step = pathStep.FindStringSubmatch(message) {
		child := node.Child(step[1])
		if child == nil {
			break
		}
		if i, err := strconv.Atoi(step[2]); err == nil && i < len(child.Children) {
			child = child.Children[i]
		}
		node, message = child, message[len(step[0]):]
	}
	if line, _ := cutLine(message); line > 0 && node.TextLine > 0 {
		lastLine := 1 + strings.Count(strings.TrimRight(node.Text, "\n"), "\n")
		return node.TextLine + min(line, lastLine) - 1
	}
	return node.Line
}
