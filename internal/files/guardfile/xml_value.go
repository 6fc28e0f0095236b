package guardfile

import (
	"html"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/sluice-vault/sluice/internal/text/tree"
)

func startsExpression(text string) bool {
	return strings.HasPrefix(text, "@(") || strings.HasPrefix(text, "@{")
}

// quoted reads an attribute's value and its closing quote.
func (r *xmlReader) quoted(quote rune) (string, error) {
	line, expression := r.line(), ""
	if r.skipSpace(); startsExpression(r.rest) {
		var err error
		if expression, err = r.expression(); err != nil {
			return "", err
		}
	}
	text := r.takeUntil(func(c rune) bool { return c == quote })
	if !r.take(string(quote)) {
		return "", tree.Invalid(line, "the closing quote is missing")
	}
	return expression + entity.ReplaceAllStringFunc(text, html.UnescapeString), nil
}

// expression reads @(…) or @{…}. Its end is the bracket that balances the
// first, outside the strings and comments of C#.
func (r *xmlReader) expression() (string, error) {
	line := r.line()
	var code strings.Builder
	var previous rune
	var verbatim bool
	for depth := 0; r.rest != ""; {
		c := r.copyCharacter(&code)
		switch {
		case c == '"' || c == '\'':
			verbatim = previous == '@' || verbatim && previous == c // A doubled quote continues a verbatim string.
			r.copyString(&code, c, verbatim)
		case c == '/' && strings.HasPrefix(r.rest, "/"):
			r.takeUntil(func(c rune) bool { return c == '\n' })
			code.WriteString("/")
		case c == '/' && r.take("*"):
			if err := r.skipPast("*/"); err != nil {
				return "", err
			}
			code.WriteString("**/")
		case c == '(' || c == '{':
			depth++
		case c == ')' || c == '}':
			if depth--; depth == 0 {
				return code.String(), nil
			}
		}
		previous = c
	}
	return "", tree.Invalid(line, "the expression never ends: a bracket or a quote is missing")
}

// copyString copies the rest of a string. In a verbatim one a backslash
// escapes nothing.
func (r *xmlReader) copyString(code *strings.Builder, quote rune, verbatim bool) {
	for escaped := false; r.rest != ""; {
		c := r.copyCharacter(code)
		if c == quote && !escaped {
			return
		}
		escaped = c == '\\' && !escaped && !verbatim
	}
}

const entityPattern = `&(?:amp|lt|gt|quot|apos|#[0-9]{1,7}|#x[0-9a-fA-F]{1,6});`

var (
	entity        = regexp.MustCompile(entityPattern)
	leadingEntity = regexp.MustCompile("^" + entityPattern)
)

// copyCharacter decodes an entity, and takes any other & as itself.
func (r *xmlReader) copyCharacter(code *strings.Builder) rune {
	c, size := utf8.DecodeRuneInString(r.rest)
	if c == '&' {
		if found := leadingEntity.FindString(r.rest); found != "" {
			c, _ = utf8.DecodeRuneInString(html.UnescapeString(found))
			size = len(found)
		}
	}
	r.rest = r.rest[size:]
	code.WriteRune(c)
	return c
}
