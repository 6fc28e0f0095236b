package guardfile

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"

	"github.com/sluice-vault/sluice/internal/fault"
)

var (
	// plainPlaceholder has the forms that mean nothing else, even in C# or JSON:
	// {{x}}, ${x}, #{x}#, %{ if x }, $(x), __X__, @@X@@ and <%= x %>.
	plainPlaceholder = regexp.MustCompile(`\$?\{\{[\d .-]*[A-Za-z_][\w .|-]*\}\}|[$#%]\{[^{}\n]+\}#?|\$\([\w.:-]+\)|__[A-Za-z][\w.-]*__|@@[\w.-]+@@|<%.+?%>`)
	// valuePlaceholder has those that are placeholders in a value that is not code:
	// {x}, %X%, $x, <x>, [x] and printf's verbs.
	valuePlaceholder = regexp.MustCompile(`\{[\w.-]+\}|%[A-Za-z_]\w{2,}%|^\$[A-Za-z_][\w:.]*$|^<[\w .-]+>$|^\[[A-Za-z].*\]$|^%[sdv]$`)
	// numberedPlaceholder is {0}, where no string.Format fills it.
	numberedPlaceholder = regexp.MustCompile(`\{\d+\}`)
)

// placeholderIn returns what a template has left unfilled in a value, or "".
func placeholderIn(value string) string {
	if !startsExpression(value) {
		return cmp.Or(plainPlaceholder.FindString(value), valuePlaceholder.FindString(value))
	}
	for _, found := range plainPlaceholder.FindAllString(value, -1) {
		// In $"{a}#{b}" the braces are C#'s own.
		if isHole := strings.Contains(value, `$"`) && found[1] == '{' && !strings.Contains(found, "{{"); !isHole {
			return found
		}
	}
	return ""
}

func unfilled(placeholder string) string {
	return fmt.Sprintf("holds the unfilled placeholder %.80q, a named value or part of a template; write its value in its place", placeholder)
}

// blamePlaceholder adds the likely cause to a fault of syntax on a line that holds a placeholder.
func blamePlaceholder(syntax error, text string) error {
	var wanted, number int
	if _, err := fmt.Sscanf(syntax.Error(), "line %d", &wanted); err != nil || strings.Contains(syntax.Error(), "placeholder") {
		return syntax
	}
	for line := range strings.Lines(text) {
		if number++; number != wanted {
			continue
		}
		if found := cmp.Or(plainPlaceholder.FindString(line), numberedPlaceholder.FindString(line)); found != "" {
			return fault.Invalid.New("%v; the line %s", syntax, unfilled(found))
		}
	}
	return syntax
}
