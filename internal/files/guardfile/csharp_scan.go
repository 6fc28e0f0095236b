package guardfile

import (
	"regexp"
	"strconv"
	"strings"
)

var (
	spaceAndComments  = regexp.MustCompile(`^(?:[\s\p{Zs}]|//.*|/\*(?s:.*?)\*/)*`)
	leadingIdentifier = regexp.MustCompile(`^[A-Za-z_]\w*`)
	leadingNumber     = regexp.MustCompile(`^\d\w*(?:\.\d+)?`)
)

func (p *csharp) scan(pattern *regexp.Regexp) string {
	found := pattern.FindString(p.rest)
	p.rest = p.rest[len(found):]
	return found
}

func (p *csharp) skipSpace() { p.scan(spaceAndComments) }

func (p *csharp) take(token string) bool {
	p.skipSpace()
	return p.takeHere(token)
}

func (p *csharp) takeHere(token string) (found bool) {
	p.rest, found = strings.CutPrefix(p.rest, token)
	return found
}

func (p *csharp) expect(token string) {
	if !p.take(token) {
		p.fail("expected %q, found %.20q", token, p.rest)
	}
}

// optionalIdentifier returns "" if no name comes next.
func (p *csharp) optionalIdentifier() string {
	p.skipSpace()
	return p.scan(leadingIdentifier)
}

func (p *csharp) identifier() string {
	name := p.optionalIdentifier()
	if found := numberedPlaceholder.FindString(p.rest); name == "" && found != "" && strings.HasPrefix(p.rest, found) {
		p.fail("%s", unfilled(found))
	} else if name == "" {
		p.fail("expected a name or a value, found %.20q", p.rest)
	}
	return name
}

func (p *csharp) keyword(word string) bool {
	p.skipSpace()
	return leadingIdentifier.FindString(p.rest) == word && p.takeHere(word)
}

func (p *csharp) number() (digits string, found bool) {
	written := p.scan(leadingNumber)
	if written == "" {
		return "", false
	}
	number, err := strconv.ParseInt(written, 10, 64)
	if err != nil {
		p.fail("%.40s is not a whole number", written)
	}
	return strconv.FormatInt(number, 10), true
}

// typeBetween reads a cast such as (int), or a type argument such as <int>.
func (p *csharp) typeBetween(open, end string) (kind termKind, found bool) {
	start := p.rest
	if p.take(open) {
		kind = kindOfType(p.optionalIdentifier())
		if kind != "" && p.take(end) {
			return kind, true
		}
	}
	p.rest = start
	return "", false
}

func (p *csharp) quotedText(quote string) string {
	var content strings.Builder
	for p.err == nil && !p.takeHere(quote) {
		content.WriteRune(p.character())
	}
	return content.String()
}

// verbatimText reads the rest of @"text", in which only a doubled quote is special.
func (p *csharp) verbatimText() string {
	var pieces []string
	for more := true; more; more = p.takeHere(`"`) {
		piece, rest, closed := strings.Cut(p.rest, `"`)
		if pieces, p.rest = append(pieces, piece), rest; !closed {
			p.fail("a string has no end")
		}
	}
	return strings.Join(pieces, `"`)
}

// interpolation reads the rest of $"text {expression} text".
func (p *csharp) interpolation() term {
	var parts []term
	var content strings.Builder
	endText := func() {
		if content.Len() > 0 {
			parts = append(parts, literal(content.String()))
			content.Reset()
		}
	}
	for p.err == nil && !p.takeHere(`"`) {
		switch {
		case p.takeHere("{{"):
			content.WriteByte('{')
		case p.takeHere("}}"):
			content.WriteByte('}')
		case p.takeHere("{"):
			endText()
			parts = append(parts, p.convert(p.expression(), text))
			p.expect("}")
		default:
			content.WriteRune(p.character())
		}
	}
	endText()
	return p.concatenate(parts)
}

// character reads one character of a string. The escapes that people write
// are the same in Go.
func (p *csharp) character() rune {
	switch {
	case p.takeHere(`\"`):
		return '"'
	case p.takeHere(`\'`):
		return '\''
	}
	c, _, rest, err := strconv.UnquoteChar(p.rest, 0)
	if err != nil {
		p.fail("a string has an unknown escape or no end, at %.20q", p.rest)
		return 0
	}
	p.rest = rest
	return c
}
