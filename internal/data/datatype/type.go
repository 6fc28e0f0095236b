package datatype

import (
	"cmp"
	"strings"
	"unicode/utf8"

	"github.com/sluice-vault/sluice/internal/fault"
)

// MaxValueBytes is the size of the largest value.
const MaxValueBytes = 1 << 20

// Kind says how the values of a type compare.
type Kind uint8

// The kinds of type.
const (
	Text Kind = iota
	Integer
	Boolean
	UUID
	Timestamp
	Date
	Composite
)

// Type is a set of values. It comes from [Native] or [NewComposite], is shared
// between goroutines, and must not be changed.
type Type struct {
	Name string
	Kind Kind
	// Fields are a composite's fields, as they were declared.
	Fields []Field
	// IncludeID lets a composite's values carry a string "id" beside Fields.
	IncludeID bool

	// form completes the message "expected …".
	form string
	// canonicalize validates a scalar and returns its canonical text.
	canonicalize func(text string) (string, bool)
	// members are Fields and the id, in the order of their keys.
	members []Field
}

// Parse validates a value's text, which for a composite is JSON, and returns
// its canonical text.
func (t *Type) Parse(text string) (canonical string, err error) {
	switch {
	case len(text) > MaxValueBytes:
		return "", tooLarge()
	case !utf8.ValidString(text):
		return "", notUnicode()
	case t.Kind == Composite:
		return t.parseComposite(text)
	}
	canonical, ok := t.canonicalize(t.Tidy(text))
	if !ok {
		return "", t.refuse(text)
	}
	return canonical, nil
}

// Compare orders two canonical texts, returning -1, 0 or +1. Text sorts by code
// point, false before true, and a composite as its JSON does.
func (t *Type) Compare(a, b string) int {
	switch t.Kind {
	case Integer:
		return compareIntegers(a, b)
	case Timestamp:
		// With its Z, a whole second would sort after its own fractions.
		return strings.Compare(strings.TrimSuffix(a, "Z"), strings.TrimSuffix(b, "Z"))
	default:
		return strings.Compare(a, b)
	}
}

// compareIntegers relies on there being no leading zeros: longer is larger.
func compareIntegers(a, b string) int {
	aNegative, bNegative := strings.HasPrefix(a, "-"), strings.HasPrefix(b, "-")
	switch {
	case aNegative && bNegative:
		a, b = b, a
	case aNegative:
		return -1
	case bNegative:
		return +1
	}
	return cmp.Or(cmp.Compare(len(a), len(b)), strings.Compare(a, b))
}

func (t *Type) malformed() error {
	return fault.Invalid.New("not a valid %s: expected %s", t.Name, t.form)
}

func tooLarge() error {
	return fault.Invalid.New("a value can be at most %d bytes", MaxValueBytes)
}

func notUnicode() error {
	return fault.Invalid.New("not valid Unicode: expected text in UTF-8")
}
