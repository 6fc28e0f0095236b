package guardfile

import "strings"

// The objects that behave as maps, and the token that a header holds.
const (
	requestHeaders = "context.request.headers"
	variables      = "context.variables"
	jwt            = "asjwt()"
)

var verifiedToken = term{kind: object, origin: "AsJwt()"}

// property reads of.name. A name that is not known stays an object, since more of its path may follow.
func (p *csharp) property(of term, name string) term {
	switch {
	case of.kind == text && name == "Length":
		return function(integer, "size", of)
	case of.kind == list && name == "Length":
		return p.length(of)
	case of.kind != object:
		return p.unknown("." + name)
	case of.origin == "System":
		return term{kind: object, origin: name}
	}
	path := of.origin + "." + name
	switch strings.ToLower(path) {
	case "context.request.ipaddress":
		return twofold(text, "ip", "network")
	case "context.request.method", "context.operation.method":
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
	case "context.user.email":
		return standIn(twofold(text, "subject", "user"), path)
	case jwt + ".issuer":
		return atom(text, "issuer")
	case "context.subscription.id":
		return atom(text, "client")
	case "context.subscription.key", "context.subscription.primarykey", "context.subscription.secondarykey", "context.subscription.name":
		return standIn(atom(text, "client"), path)
	case "context.api.id":
		return atom(text, "upstream")
	case "context.api.name", "context.api.path":
		return standIn(atom(text, "upstream"), path)
	case "context.product.id", "context.product.name":
		return p.fail("%s cannot be translated, since Sluice has no products; write the product's name in quotes, or read a claim of its clients", path)
	case "context.operation.id", "context.operation.name", "context.operation.urltemplate":
		return p.fail("%s cannot be translated, since the file does not give each operation's method and path; "+
			"use context.Request.Method and context.Request.Url.Path", path)
	case "string.empty":
		return literal("")
	default:
		return term{kind: object, origin: path}
	}
}

// comparedToNull gives `t == null` or `t != null`. Null is the empty text throughout.
func (p *csharp) comparedToNull(t term, operator string) term {
	if t.sole != nil {
		t = *t.sole
	}
	if t.kind == object {
		switch strings.ToLower(t.origin) {
		case "context.subscription":
			t = atom(text, "client")
		case "context.user", jwt:
			t = atom(text, "subject")
		}
	}
	if t == forwardedAddress {
		return truth(operator == "!=")
	}
	t.standsFor = "" // A stand-in is missing just when the real value is, so this test is sound.
	return infix(boolean, p.as(t, text), operator, literal(""))
}

func (p *csharp) call(of term, name string, arguments []term) term {
	switch count := len(arguments); {
	case of.kind == list:
		return p.callOnList(of, name, arguments)
	case of.kind != object:
		return p.callOnValue(of, name, arguments)
	case strings.EqualFold(name, "GetValueOrDefault") && count == 1:
		return p.lookup(p.entry(of, arguments[0]), literal(""))
	case strings.EqualFold(name, "GetValueOrDefault") && count == 2:
		return p.lookup(p.entry(of, arguments[0]), arguments[1])
	case strings.EqualFold(name, "ContainsKey") && count == 1:
		return p.containsKey(p.entry(of, arguments[0]))
	case name == "TryGetValue" && count == 2 && strings.HasPrefix(arguments[1].origin, outMark):
		found := p.containsKey(p.entry(of, arguments[0]))
		p.locals[strings.TrimPrefix(arguments[1].origin, outMark)] = p.index(of, arguments[0])
		return found
	default:
		return p.callStatic(of.origin+"."+name, arguments)
	}
}
