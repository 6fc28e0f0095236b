package guardfile

import "strings"

// The objects that behave as maps, and the token that a header holds.
const (
	requestHeaders = "context.request.headers"
	variables      = "context.variables"
	jwt            = "asjwt()"
)

// property gives a value of the request, or else a longer name.
func (p *csharp) property(of term, name string) term {
	if of.kind != object {
		return p.unknown("." + name)
	}
	path := of.origin + "." + name
	switch strings.ToLower(path) {
	case "context.request.ipaddress":
		return twofold(text, "ip", "network")
	case "context.request.method":
		return atom(text, "method")
	case "context.request.url.path", "context.request.originalurl.path":
		return atom(text, "path")
	case "context.response.statuscode":
		if !p.hasResponse {
			return p.fail("only increment-condition and increment-count can read the response")
		}
		return atom(integer, "response.status")
	case "context.user.id", jwt + ".subject":
		// Two issuers can have the same subject, and must not share a count.
		return twofold(text, "subject", "user")
	case "context.subscription.id":
		return atom(text, "client")
	case "context.api.id":
		return atom(text, "upstream")
	case "string.empty":
		return literal("")
	default:
		return term{kind: object, origin: path}
	}
}

func (p *csharp) call(of term, name string, arguments []term) term {
	if of.kind != object {
		return p.callOnValue(of, name, arguments)
	}
	switch count := len(arguments); {
	case strings.EqualFold(name, "GetValueOrDefault") && count == 1:
		return p.lookup(of, arguments[0], literal(""))
	case strings.EqualFold(name, "GetValueOrDefault") && count == 2:
		return p.lookup(of, arguments[0], arguments[1])
	case strings.EqualFold(name, "ContainsKey") && count == 1:
		from, key := p.entry(of, arguments[0])
		return infix(boolean, atom(text, key), "in", atom(object, from))
	case count == 1:
		switch strings.ToLower(of.origin + "." + name) {
		case "int.parse", "long.parse", "convert.toint32", "convert.toint64":
			return p.convert(arguments[0], integer)
		case "string.isnullorempty":
			return infix(boolean, p.as(arguments[0], text), "==", literal(""))
		}
	}
	return p.unknown(of.origin + "." + name + "(…)")
}

func (p *csharp) callOnValue(of term, name string, arguments []term) term {
	switch lower, count := strings.ToLower(name), len(arguments); {
	case lower == "tostring" && count == 0:
		return p.convert(of, text)
	case lower == "asjwt" && count == 0 && of.origin == requestHeaders:
		return term{kind: object, origin: "AsJwt()"}
	case (lower == "tolower" || lower == "tolowerinvariant") && count == 0:
		return method(text, p.as(of, text), "lowerAscii")
	case (lower == "toupper" || lower == "toupperinvariant") && count == 0:
		return method(text, p.as(of, text), "upperAscii")
	case lower == "trim" && count == 0:
		return method(text, p.as(of, text), "trim")
	case lower == "replace" && count == 2:
		replaced := method(text, p.as(of, text), "replace", p.as(arguments[0], text), p.as(arguments[1], text))
		replaced.origin = of.origin // a token without its "Bearer " is still that token
		return replaced
	case lower == "equals" && count == 1:
		return p.apply(of, "==", arguments[0])
	case lower == "contains" && count == 1:
		return method(boolean, p.as(of, text), "contains", p.as(arguments[0], text))
	case lower == "startswith" && count == 1:
		return method(boolean, p.as(of, text), "startsWith", p.as(arguments[0], text))
	case lower == "endswith" && count == 1:
		return method(boolean, p.as(of, text), "endsWith", p.as(arguments[0], text))
	default:
		return p.unknown("." + name + "(…)")
	}
}

// index reads context.Variables["name"]. The other maps give arrays that way.
func (p *csharp) index(of, name term) term {
	if !strings.EqualFold(of.origin, variables) {
		return p.unknown(of.origin + "[…]")
	}
	from, key := p.entry(of, name)
	return atom(untyped, from+"["+key+"]")
}

// lookup reads an entry that may be missing. An empty default is no choice of
// a shared count, so a key then insists on the entry.
func (p *csharp) lookup(of, name, fallback term) term {
	from, key := p.entry(of, name)
	found := atom(text, from+"["+key+"]")
	if from == "variables" || from == "claims" {
		found.kind = untyped
	}
	found, fallback = p.alike(found, fallback)
	result := either(infix(boolean, atom(text, key), "in", atom(object, from)), found, fallback)
	if content, isLiteral := fallback.content(); isLiteral && content == "" {
		result.key = found.key
	}
	result.origin = strings.ToLower(of.origin)
	return result
}

// entry gives the CEL for a map and for a key in it.
func (p *csharp) entry(of, name term) (from, key string) {
	content, isLiteral := name.content()
	if !isLiteral {
		p.fail("the name of a header, parameter, claim or variable must be a string in quotes")
	}
	switch strings.ToLower(of.origin) {
	case requestHeaders:
		from, content = "headers", strings.ToLower(content)
	case "context.request.url.query", "context.request.originalurl.query":
		from = "query"
	case jwt + ".claims":
		from = "claims"
	case variables:
		from = "variables"
		if line, lost := p.lostVariables[content]; lost {
			p.fail("the variable %.80q is set on line %d by a policy that is not imported; write its expression in its place", content, line)
		}
	default:
		p.unknown(of.origin)
	}
	return from, literal(content).value.source
}
