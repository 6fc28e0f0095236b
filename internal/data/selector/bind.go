package selector

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"slices"
	"sync"

	"github.com/sluice-vault/sluice/internal/data/datatype"
	"github.com/sluice-vault/sluice/internal/fault"
)

// Bound is a selector with the values of one call. It is immutable, and safe
// for concurrent use.
type Bound struct {
	selector *Selector
	bindings []binding
}

// binding holds the values of one term.
type binding struct {
	// parameters has an entry for each of the operand's calls, "" if it has none.
	parameters []string
	// nullParameter makes the operand null, whatever the record holds.
	nullParameter bool
	// values is the right side as a set: sorted and distinct, with no nulls.
	values []string
	// folded gives those values as ILIKE or a caseless term compares them, and is nil for other terms.
	// It folds them at its first call, so that a call that is refused does not pay for that.
	folded func() []string
}

// compared returns the right side as the term compares it.
func (b *binding) compared() []string {
	if b.folded == nil {
		return b.values
	}
	return b.folded()
}

// Bind gives each ? its value, in order, and does no more than check them. An
// error is a [fault.Invalid] that names the placeholder and never its value.
func (s *Selector) Bind(values []json.RawMessage) (*Bound, error) {
	if len(values) < s.placeholders {
		return nil, fault.Invalid.New("placeholder %d has no value: expected %d, got %d", len(values)+1, s.placeholders, len(values))
	}
	if len(values) > s.placeholders {
		return nil, fault.Invalid.New("more values than placeholders: expected %d, got %d", s.placeholders, len(values))
	}
	bindings := make([]binding, len(s.terms))
	for i, t := range s.terms {
		if t.constant {
			bindings[i] = t.literals
			continue
		}
		var err error
		if bindings[i], err = t.bind(values); err != nil {
			return nil, err
		}
	}
	return &Bound{selector: s, bindings: bindings}, nil
}

// bind reads the term's arguments. With no values, every placeholder is null.
func (t *term) bind(values []json.RawMessage) (b binding, err error) {
	for _, c := range t.operand.calls {
		parameter, present := "", true
		if d := c.parameterDomain(); d != nil {
			if parameter, present, err = c.parameter.read(values, *d); err != nil {
				return binding{}, err
			}
		}
		b.parameters = append(b.parameters, parameter)
		b.nullParameter = b.nullParameter || !present
	}
	if b.values, err = t.readRight(values); err != nil {
		return binding{}, err
	}
	b.values = t.tidy(b.values)
	slices.SortFunc(b.values, t.domain.compare)
	b.values = slices.Compact(b.values)
	if t.caseless || t.operator == ilike {
		b.folded = t.foldLater(b.values)
	}
	return b, nil
}

// tidy reads a pasted address or number as a write would. Other types have done so in parsing.
func (t *term) tidy(values []string) []string {
	stored := t.operand.stored
	if stored.Kind != datatype.Text || t.domain.Kind != datatype.Text || t.operator.orders() {
		return values
	}
	for i, given := range values {
		if !t.operator.takesPattern() {
			values[i] = stored.Tidy(given)
		} else if stored.TidyPart(given) != given {
			values[i] = mapLiterals(given, stored.TidyPart)
		}
		// Format 1 stored addresses with invisible characters, and what found them must still do so.
		if values[i] != given && t.operator != notEqual {
			values = append(values, given)
		}
	}
	return values
}

func (t *term) foldLater(values []string) func() []string {
	fold := t.fold
	if t.caseless && t.operator.takesPattern() {
		fold = func(pattern string) string { return mapLiterals(pattern, datatype.Caseless) }
	}
	return sync.OnceValue(func() []string {
		folded := make([]string, len(values))
		for i, value := range values {
			folded[i] = fold(value)
		}
		slices.Sort(folded)
		return slices.Compact(folded)
	})
}

func (t *term) readRight(values []json.RawMessage) ([]string, error) {
	if t.list {
		list, err := readList(t.arguments[0].raw(values), t.domain)
		return list, t.arguments[0].locate(err)
	}
	right := make([]string, 0, len(t.arguments))
	for _, a := range t.arguments {
		value, present, err := a.read(values, t.domain)
		if err != nil {
			return nil, err
		}
		if present {
			right = append(right, value)
		}
	}
	return right, nil
}

func (a argument) read(values []json.RawMessage, d domain) (canonical string, present bool, err error) {
	if a.placeholder == 0 {
		return a.literal, true, nil
	}
	raw := a.raw(values)
	if isJSONNull(raw) {
		return "", false, nil
	}
	canonical, err = d.fromJSON(raw)
	return canonical, err == nil, a.locate(err)
}

func (a argument) raw(values []json.RawMessage) json.RawMessage {
	if values == nil {
		return nil
	}
	return values[a.placeholder-1]
}

func (a argument) locate(err error) error { return fault.In(err, "placeholder %d", a.placeholder) }

// readList reads a JSON array, or a string that holds one, without its nulls.
// It streams, so that an array over the limit costs no more than one at it.
func readList(raw json.RawMessage, d domain) ([]string, error) {
	if isJSONNull(raw) {
		return nil, nil
	}
	if isJSONString(raw) {
		text, err := stringType.FromJSON(raw)
		if err != nil {
			return nil, err
		}
		raw = json.RawMessage(text)
	}
	decoder := json.NewDecoder(bytes.NewReader(raw))
	if opening, _ := decoder.Token(); opening != json.Delim('[') || !json.Valid(raw) {
		return nil, fault.Invalid.New("expected an array for ANY")
	}
	var (
		list    []string
		element json.RawMessage
	)
	for n := 1; decoder.More() && decoder.Decode(&element) == nil; n++ {
		if n > MaxAnyValues {
			return nil, fault.Invalid.New("ANY takes at most %d values", MaxAnyValues)
		}
		if isJSONNull(element) {
			continue
		}
		value, err := d.fromJSON(element)
		if err != nil {
			return nil, fault.In(err, "element %d", n)
		}
		list = append(list, value)
	}
	return list, nil
}

// isJSONNull is also true of an empty message, which encoding/json writes as null.
func isJSONNull(raw json.RawMessage) bool {
	return len(raw) == 0 || string(bytes.TrimSpace(raw)) == "null"
}

func isJSONString(raw json.RawMessage) bool {
	return bytes.HasPrefix(bytes.TrimSpace(raw), []byte(`"`))
}

// Fingerprint encodes the bound values. Two bindings of one selector have the
// same fingerprint only if they match the same records; the spelling of a value
// and the order within ANY make no difference. It holds the values in the clear.
func (b *Bound) Fingerprint() []byte {
	var encoded []byte
	for _, binding := range b.bindings {
		for _, texts := range [...][]string{binding.parameters, binding.values} {
			encoded = binary.AppendUvarint(encoded, uint64(len(texts)))
			for _, text := range texts {
				encoded = append(binary.AppendUvarint(encoded, uint64(len(text))), text...)
			}
		}
	}
	return encoded
}
