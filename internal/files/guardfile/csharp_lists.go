package guardfile

// listOfOne is a list whose first and last item are the given one, such as a header's values.
func listOfOne(item term) term { return term{kind: list, sole: &item} }

// array reads the rest of `new[] {…}` or `new string[] {…}`.
func (p *csharp) array() term {
	if name := p.optionalIdentifier(); !p.take("[") {
		return p.unknown("new " + name)
	}
	p.expect("]")
	p.expect("{")
	items := p.arguments("}")
	for i, item := range items {
		items[i] = p.as(item, text)
	}
	return compose(list, func(read func(term) cel) cel { return cel{"[" + commaSeparated(items, read) + "]", atomic} })
}

func (p *csharp) split(of term, arguments []term) term {
	if separator, _ := arguments[0].content(); of == forwardedAddress && separator != "." {
		return listOfOne(of) // It is one address already, with no later hops or port to cut off.
	}
	if len(arguments) > 1 {
		return p.unknown(".Split(…) with several arguments")
	}
	return p.part(of, method(list, p.as(of, text), "split", p.as(arguments[0], text)))
}

func (p *csharp) item(of, at term) term {
	switch {
	case of.sole == nil:
		return p.part(of, compose(text, func(read func(term) cel) cel {
			return cel{read(of).within(atomic) + "[" + read(p.as(at, integer)).source + "]", atomic}
		}))
	case at == atom(integer, "0"):
		return *of.sole
	default:
		return p.unknown("an item other than the first or last of a header or claim")
	}
}

// length is at most 1 for a header, since guards read a repeated header as one value.
func (p *csharp) length(of term) term {
	if of.sole == nil {
		return function(integer, "size", of)
	}
	return either(p.comparedToNull(of, "!="), atom(integer, "1"), atom(integer, "0"))
}

func (p *csharp) callOnList(of term, name string, arguments []term) term {
	isFirst, isLast := name == "First" || name == "FirstOrDefault", name == "Last" || name == "LastOrDefault"
	switch count := len(arguments); {
	case count == 0 && (isFirst || isLast && of.sole != nil):
		return p.item(of, atom(integer, "0"))
	case count == 0 && isLast:
		return p.item(of, infix(integer, function(integer, "size", of), "-", atom(integer, "1")))
	case count == 1 && name == "Contains" && of.sole == nil:
		return infix(boolean, p.as(arguments[0], text), "in", of)
	default:
		return p.unknown("." + name + "(…) of a list")
	}
}
