package guardfile

import (
	"regexp"
	"strconv"
	"strings"
)

func (p *csharp) callOnValue(of term, name string, arguments []term) term {
	switch lower, count := strings.ToLower(name), len(arguments); {
	case lower == "tostring" && count == 0:
		return p.convert(of, text)
	case lower == "asjwt" && count == 0 && of.origin == requestHeaders:
		return verifiedToken
	case of == forwardedAddress && tidiesAddress(lower, arguments):
		return of
	case (lower == "tolower" || lower == "tolowerinvariant") && count == 0:
		return method(text, p.as(of, text), "lowerAscii")
	case (lower == "toupper" || lower == "toupperinvariant") && count == 0:
		return method(text, p.as(of, text), "upperAscii")
	case lower == "trim" && count == 0:
		trimmed := method(text, p.as(of, text), "trim")
		trimmed.origin = of.origin
		return trimmed
	case lower == "replace" && count == 2:
		replaced := method(text, p.as(of, text), "replace", p.as(arguments[0], text), p.as(arguments[1], text))
		replaced.origin = of.origin // a token without its "Bearer " is still that token
		return replaced
	case lower == "split" && count > 0:
		return p.split(of, arguments)
	case lower == "substring" && count == 1:
		return p.part(of, method(text, p.as(of, text), "substring", p.as(arguments[0], integer)))
	case lower == "substring" && count == 2:
		return p.part(of, method(text, p.as(of, text), "substring", p.as(arguments[0], integer), p.apply(p.as(arguments[0], integer), "+", p.as(arguments[1], integer))))
	case lower == "indexof" && count == 1:
		return method(integer, p.as(of, text), "indexOf", p.as(arguments[0], text))
	case count == 1:
		return p.compareText(of, name, arguments[0])
	case count == 2 && hasPrefixFold(arguments[1].origin, "StringComparison."):
		if strings.HasSuffix(arguments[1].origin, "IgnoreCase") {
			return p.compareText(p.callOnValue(of, "ToLower", nil), name, p.callOnValue(arguments[0], "ToLower", nil))
		}
		return p.compareText(of, name, arguments[0])
	default:
		return p.unknown("." + name + "(…)")
	}
}

// tidiesAddress reports whether a method only takes spaces, later hops or a port off X-Forwarded-For.
func tidiesAddress(method string, arguments []term) bool {
	switch method {
	case "trim", "tolower", "tolowerinvariant":
		return true
	case "replace":
		return len(arguments) == 2 && arguments[0] == literal(" ")
	case "substring":
		return len(arguments) == 2 && arguments[0] == atom(integer, "0") &&
			(arguments[1].value.source == `ip.indexOf(",")` || arguments[1].value.source == `ip.indexOf(":")`)
	default:
		return false
	}
}

// part gives a piece of a text the whole's origin, so that AsJwt accepts a piece of a header.
func (p *csharp) part(whole, piece term) term {
	if whole.standsFor != "" {
		return p.misused(whole)
	}
	piece.origin = whole.origin
	return piece
}

func (p *csharp) compareText(of term, name string, other term) term {
	switch strings.ToLower(name) {
	case "equals":
		return p.apply(of, "==", other)
	case "contains":
		return method(boolean, p.as(of, text), "contains", p.as(other, text))
	case "startswith":
		return method(boolean, p.as(of, text), "startsWith", p.as(other, text))
	case "endswith":
		return method(boolean, p.as(of, text), "endsWith", p.as(other, text))
	default:
		return p.unknown("." + name + "(…)")
	}
}

func (p *csharp) callStatic(name string, arguments []term) term {
	if len(arguments) == 0 {
		return p.unknown(name + "(…)")
	}
	first, rest := arguments[0], arguments[1:]
	switch strings.ToLower(name) {
	case "string.concat":
		return p.concatenate(arguments)
	case "string.join":
		return p.join(first, rest)
	case "string.format":
		return p.format(first, rest)
	case "string.equals":
		return p.callOnValue(first, "Equals", rest)
	}
	if len(rest) == 0 {
		switch strings.ToLower(name) {
		case "int.parse", "int32.parse", "long.parse", "int64.parse", "convert.toint32", "convert.toint64":
			return p.convert(first, integer)
		case "convert.tostring":
			return p.convert(first, text)
		case "string.isnullorempty":
			return p.comparedToNull(first, "==")
		case "string.isnullorwhitespace":
			return p.comparedToNull(p.callOnValue(first, "Trim", nil), "==")
		}
	}
	return p.unknown(name + "(…)")
}

func (p *csharp) concatenate(parts []term) term {
	joined := literal("")
	for _, part := range parts {
		if part = p.convert(part, text); joined == literal("") {
			joined = part
		} else if part != literal("") {
			joined = p.bounded(infix(text, joined, "+", part))
		}
	}
	return joined
}

func (p *csharp) join(separator term, items []term) term {
	var parts []term
	for i, item := range items {
		if i > 0 {
			parts = append(parts, separator)
		}
		parts = append(parts, item)
	}
	return p.concatenate(parts)
}

var formatPiece = regexp.MustCompile(`\{\{|\}\}|\{\d+\}|[^{}]+|.`)

func (p *csharp) format(layout term, arguments []term) term {
	content, isLiteral := layout.content()
	if !isLiteral {
		return p.fail("the first argument of string.Format must be a string in quotes")
	}
	var parts []term
	for _, piece := range formatPiece.FindAllString(content, -1) {
		switch {
		case piece == "{" || piece == "}":
			return p.fail("string.Format can be translated with only {0}, {1} and so on in its braces")
		case piece == "{{" || piece == "}}":
			parts = append(parts, literal(piece[:1]))
		case piece[0] != '{':
			parts = append(parts, literal(piece))
		default:
			at, err := strconv.Atoi(strings.Trim(piece, "{}"))
			if err != nil || at >= len(arguments) {
				return p.fail("string.Format has no argument for %.20s", piece)
			}
			parts = append(parts, arguments[at])
		}
	}
	return p.concatenate(parts)
}
