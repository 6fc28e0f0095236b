package guardfile

// as insists on a kind. Only a variable adapts.
func (p *csharp) as(t term, want termKind) term {
	switch t.kind {
	case want:
		return t
	case untyped:
		return cast(t, want)
	case object:
		return p.unknown(t.origin)
	default:
		return p.fail("expected %s, found %s", want, t.kind)
	}
}

// convert also makes the changes that C# makes for ToString and Parse.
func (p *csharp) convert(t term, want termKind) term {
	switch {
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
		if t.kind != untyped && t.kind != object {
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
