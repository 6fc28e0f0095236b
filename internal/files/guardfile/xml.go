package guardfile

import (
	"slices"
	"strings"
	"unicode"

	"github.com/sluice-vault/sluice/internal/text/tree"
)

// xmlReader reads Azure's dialect, in which C# stands unescaped in attributes
// and text. No XML library accepts that. Text is passed over, as no rule has any.
type xmlReader struct {
	tree.LineCounter
	tree.Budget
	rest string
	// inBody is set inside <set-body>, whose elements are not policies.
	inBody bool
}

// readXML returns a nameless element that holds those at the top of the file.
func readXML(text string) (*tree.Node, error) {
	r := xmlReader{LineCounter: tree.LineCounter{Text: text}, rest: text}
	root := &tree.Node{Kind: tree.Element, Line: 1}
	return root, r.content(root, 0)
}

// content reads up to the end of parent.
func (r *xmlReader) content(parent *tree.Node, depth int) error {
	_, isLimit := azureKindOf(parent)
	for {
		var err error
		switch r.skipSpace(); {
		case r.rest == "" && depth == 0:
			return nil
		case r.rest == "":
			return tree.Invalid(parent.Line, "<%.80s> is never closed", parent.Name)
		case r.take("</"):
			return r.endTag(parent)
		case r.take("<!--"):
			err = r.skipPast("-->")
		case r.take("<![CDATA["):
			err = r.skipPast("]]>")
		case r.take("<?"):
			err = r.skipPast("?>")
		case r.take("<!"):
			err = tree.Invalid(r.line(), "a document type is not allowed in a policy")
		case r.take("<"):
			err = r.element(parent, depth+1)
		case depth == 0 || isLimit && !r.inBody:
			err = tree.Invalid(r.line(), "unexpected text %.20q", r.rest)
		case startsExpression(r.rest):
			_, err = r.expression()
		default:
			err = r.text(parent)
		}
		if err != nil {
			return err
		}
	}
}

// text passes over text. It fails if a placeholder or a broken tag there may hide a limit.
func (r *xmlReader) text(parent *tree.Node) error {
	line, text := r.line(), r.takeUntil(func(c rune) bool { return c == '<' })
	if !holdsPolicies(parent) || r.inBody {
		return nil
	}
	if found := placeholderIn(strings.TrimSpace(text)); found != "" {
		return tree.Invalid(line, "<%s> %s", parent.Name, unfilled(found))
	}
	if slices.ContainsFunc(limitAttributes, func(name string) bool { return strings.Contains(strings.ToLower(text), name+"=") }) {
		return tree.Invalid(line, "the text %.40q looks like a limit whose < is missing or escaped", text)
	}
	return nil
}

func (r *xmlReader) element(parent *tree.Node, depth int) error {
	n := &tree.Node{Kind: tree.Element, Line: r.line(), Name: r.name()}
	if n.Name == "" {
		return tree.Invalid(n.Line, "a name must follow <")
	}
	parent.Children = append(parent.Children, n)
	if n.Is("set-body") && !r.inBody {
		r.inBody = true
		defer func() { r.inBody = false }()
	}
	for {
		if err := r.Spend(n.Line, depth, 1); err != nil {
			return err
		}
		switch r.skipSpace(); {
		case r.take("/>"):
			return nil
		case r.take(">"):
			return r.content(n, depth)
		}
		if err := r.attribute(n); err != nil {
			return err
		}
	}
}

func (r *xmlReader) endTag(open *tree.Node) error {
	line, name := r.line(), r.name()
	r.skipSpace()
	switch {
	case open.Name == "":
		return tree.Invalid(line, "</%.80s> closes nothing", name)
	case !open.Is(name) || !r.take(">"):
		return tree.Invalid(line, "expected </%.80s>, for the element on line %d", open.Name, open.Line)
	default:
		return nil
	}
}

func (r *xmlReader) attribute(of *tree.Node) (err error) {
	n := &tree.Node{Kind: tree.Scalar, Line: r.line(), Name: r.name()}
	if n.Name == "" {
		return tree.Invalid(n.Line, "expected an attribute or the end of <%.80s>, found %.20q", of.Name, r.rest)
	}
	r.skipSpace()
	assigned := r.take("=")
	r.skipSpace()
	switch {
	case assigned && r.take(`"`):
		n.Text, err = r.quoted('"')
	case assigned && r.take(`'`):
		n.Text, err = r.quoted('\'')
	default:
		err = tree.Invalid(n.Line, `%.80s must be followed by = and a value in straight quotes`, n.Name)
	}
	if n.Name != "xmlns" && !strings.HasPrefix(n.Name, "xmlns:") {
		of.Attributes = append(of.Attributes, n)
	}
	return err
}

func (r *xmlReader) line() int { return r.LineAt(len(r.Text) - len(r.rest)) }

func (r *xmlReader) name() string {
	return r.takeUntil(func(c rune) bool {
		return !unicode.IsLetter(c) && !unicode.IsDigit(c) && !strings.ContainsRune("-_.:", c)
	})
}

func (r *xmlReader) skipSpace() { r.rest = strings.TrimLeftFunc(r.rest, unicode.IsSpace) }

func (r *xmlReader) take(prefix string) (found bool) {
	r.rest, found = strings.CutPrefix(r.rest, prefix)
	return found
}

func (r *xmlReader) takeUntil(stop func(rune) bool) (taken string) {
	end := strings.IndexFunc(r.rest, stop)
	if end < 0 {
		end = len(r.rest)
	}
	taken, r.rest = r.rest[:end], r.rest[end:]
	return taken
}

func (r *xmlReader) skipPast(end string) error {
	_, after, found := strings.Cut(r.rest, end)
	if !found {
		return tree.Invalid(r.line(), "%s is missing", end)
	}
	r.rest = after
	return nil
}
