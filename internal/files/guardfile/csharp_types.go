package guardfile

import (
	"strconv"
	"strings"
)

// kindOfType gives the kind of one of C#'s types, or "".
func kindOfType(name string) termKind {
	switch strings.ToLower(name) {
	case "string":
		return text
	case "int", "long":
		return integer
	case "bool":
		return boolean
	case "jwt":
		return object
	default:
		return ""
	}
}

// as fails unless a term is of a kind. An untyped one, such as a variable, is cast to it.
func (p *csharp) as(t term, want termKind) term {
	switch t.kind {
	case want:
		return t
	case untyped:
		if want != object {
			return cast(t, want)
		}
	case object:
		return p.unknown(t.origin)
	}
	return p.fail("expected %s, found %s", want, t.kind)
}

// convert also makes the changes that C# makes for ToString and Parse.
func (p *csharp) convert(t term, want termKind) term {
	content, _ := t.content()
	switch number, err := strconv.ParseInt(content, 10, 64); {
	case want == integer && err == nil && number >= 0:
		return atom(integer, strconv.FormatInt(number, 10))
	case t.kind == boolean && want == text:
		return either(t, literal("True"), literal("False"))
	case t.kind == integer && want == text, t.kind == text && want == integer:
		return cast(t, want)
	default:
		return p.as(t, want)
	}
}

// alike gives two terms the same kind, to compare or to choose between.
func (p *csharp) alike(a, b term) (term, term) {
	kind := text
	for _, t := range []term{b, a} {
		if t.kind != untyped && t.kind != object && t.kind != list {
			kind = t.kind
		}
	}
	return p.as(a, kind), p.as(b, kind)
}

func cast(t term, kind termKind) term {
	switch kind {
	case integer:
		return function(kind, "int", t)
	case boolean:
		return function(kind, "bool", t)
	default:
		return function(kind, "string", t)
	}
}

func (p *csharp) unknown(name string) term { return p.fail("%.120s cannot be translated", name) }

func (p *csharp) misused(standIn term) term {
	return p.fail("%s can be part of a key, but Sluice does not have its text to test or cut; use an Id, or a claim", standIn.standsFor)
}
