package selector

import (
	"regexp"
	"strings"
)

// Quoted text is matched too, so that the braces inside it are passed over.
var quotedOrColumn = regexp.MustCompile(`'[^']*'|\{[^{}']+\}`)

// Rename returns the clause with each {oldName}, in any letter case, changed to
// {newName}. Quoted text and everything else stay as written.
func Rename(clause, oldName, newName string) string {
	return quotedOrColumn.ReplaceAllStringFunc(clause, func(written string) string {
		if strings.EqualFold(written, "{"+oldName+"}") {
			return "{" + newName + "}"
		}
		return written
	})
}
