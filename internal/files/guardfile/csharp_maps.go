package guardfile

import (
	"fmt"
	"strings"
)

var (
	forwardedFor = entry{"headers", "x-forwarded-for"}
	// forwardedAddress replaces that header, which a caller can forge or leave out.
	// The client's address has been read from it as far as the proxies are trusted.
	forwardedAddress = term{kind: text, value: cel{"ip", atomic}, key: cel{"network", atomic}, origin: forwardedFor.name}
)

// entry finds a name in one of the request's maps.
func (p *csharp) entry(of, name term) (e entry) {
	content, isLiteral := name.content()
	if !isLiteral {
		p.fail("the name of a header, parameter, claim or variable must be a string in quotes")
	}
	switch strings.ToLower(of.origin) {
	case requestHeaders:
		e = entry{"headers", strings.ToLower(content)}
	case "context.request.url.query", "context.request.originalurl.query":
		e = entry{"query", content}
	case jwt + ".claims":
		return entry{"claims", content}
	case variables:
		return entry{"variables", content}
	default:
		p.unknown(of.origin)
	}
	if err := p.state[e].err; err != nil && e != forwardedFor && !e.isSubscriptionKey() {
		p.fail("%.80q cannot be read: %v", e.name, err)
	}
	return e
}

func (e entry) isSubscriptionKey() bool {
	return e == entry{"headers", "ocp-apim-subscription-key"} || e == entry{"query", "subscription-key"}
}

func (e entry) read() term {
	found := atom(text, e.from+"["+literal(e.name).value.source+"]")
	if e.from == "variables" || e.from == "claims" {
		found.kind = untyped
	}
	return found
}

func (e entry) isPresent() term { return infix(boolean, literal(e.name), "in", atom(object, e.from)) }

var hasClient = infix(boolean, atom(text, "client"), "!=", literal(""))

func (p *csharp) containsKey(e entry) term {
	switch {
	case e == forwardedFor:
		return truth(true)
	case e.isSubscriptionKey():
		return infix(boolean, hasClient, "||", e.isPresent())
	case e.from == "variables":
		p.tested[e] = true
		return p.variable(e).isSet
	default:
		return e.isPresent()
	}
}

// index reads of[at]. Of the maps, only that of variables gives single values this way.
func (p *csharp) index(of, at term) term {
	switch {
	case of.kind == list:
		return p.item(of, at)
	case of.kind != object:
		return p.unknown("[…] after a value")
	}
	e := p.entry(of, at)
	if e.from != "variables" {
		return listOfOne(p.lookup(e, literal("")))
	}
	v := p.variable(e)
	if v.isSet != truth(true) && !p.tested[e] {
		return p.fail("the variable %.80q is set on line %d for some calls only; set it for the others, or read it with a default", e.name, v.line)
	}
	return v.value
}

func (p *csharp) variable(e entry) assignment {
	v, defined := p.state[e]
	if !defined {
		p.fail("the variable %.80q is undefined: nothing before this in the file sets it", e.name)
	} else if v.err != nil {
		p.fail("the variable %.80q cannot be read: %v", e.name, v.err)
	}
	p.variablesRead[e.name] = true
	return v
}

// lookup reads an entry that may be missing.
func (p *csharp) lookup(e entry, fallback term) term {
	switch v, defined := p.state[e]; {
	case e == forwardedFor:
		return forwardedAddress
	case e.isSubscriptionKey():
		return p.subscriptionKey(e, fallback)
	case e.from != "variables", v.value == e.read():
		return p.readOr(e, fallback)
	case !defined && fallback.kind == integer:
		p.note(fmt.Sprintf("the variable %.80q takes its default, unless a guard outside this file sets it", e.name))
		return p.readOr(e, fallback)
	default:
		v = p.variable(e)
		return p.choice(v.isSet, v.value, fallback)
	}
}

// readOr reads an entry from each request, or else gives a default. In a key, an empty
// default is dropped: it would put all callers who lack the entry in one count.
func (p *csharp) readOr(e entry, fallback term) term {
	found, fallback := p.alike(e.read(), fallback)
	result := either(e.isPresent(), found, fallback)
	if content, isLiteral := fallback.content(); isLiteral && content == "" {
		result.key = found.key
	}
	if e.from == "headers" {
		result.origin = requestHeaders
	}
	return result
}

// subscriptionKey is the verified client in a key, so that a made-up header gains
// a client nothing. A call with no client is still told apart by what it sends.
func (p *csharp) subscriptionKey(e entry, fallback term) term {
	client := atom(text, "client")
	result := either(hasClient, client, p.readOr(e, p.as(fallback, text)))
	result.value = either(e.isPresent(), e.read(), either(hasClient, client, p.as(fallback, text))).value
	return result
}
