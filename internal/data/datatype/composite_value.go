package datatype

import (
	"iter"
	"strings"
)

// ValueIn returns the canonical text of this field in a canonical composite.
// It allocates only for a string that holds an escape.
func (f *Field) ValueIn(composite string) (canonical string, present bool) {
	for key, raw := range entries(composite) {
		if key != f.Key {
			continue
		}
		if !strings.HasPrefix(raw, `"`) {
			return raw, true
		}
		text, err := unquote(raw)
		return text, err == nil
	}
	return "", false
}

// Identity returns what must differ for two values of one array to count as
// distinct. For a composite, that leaves out the id and the fields marked
// IgnoreForUniqueness.
func (t *Type) Identity(canonical string) string {
	if t.Kind != Composite {
		return canonical
	}
	object := make(objectWriter, 0, len(canonical))
	for key, raw := range entries(canonical) {
		if field, _ := t.Field(key); !field.IgnoreForUniqueness && !t.isID(key) {
			object = append(object.key(key), raw...)
		}
	}
	return object.finish()
}

// ValueID returns a composite's "id" field, or "" if it has none.
func (t *Type) ValueID(canonical string) string {
	field, ok := t.Field(idKey)
	if !ok {
		return ""
	}
	id, _ := field.ValueIn(canonical)
	return id
}

// WithID returns a composite with its "id" field set, or removed if id is "".
// The id is canonical text of that field's type. A value whose type has no such
// field is returned as it is.
func (t *Type) WithID(canonical, id string) string {
	field, ok := t.Field(idKey)
	if !ok {
		return canonical
	}
	var object objectWriter
	for key, raw := range entries(canonical) {
		if key < idKey {
			object = append(object.key(key), raw...)
		}
	}
	if id != "" {
		object = field.Type.AppendJSON(object.key(idKey), id)
	}
	for key, raw := range entries(canonical) {
		if key > idKey {
			object = append(object.key(key), raw...)
		}
	}
	return object.finish()
}

// entries yields the keys of a canonical composite with their values' JSON.
// Such an object is flat, and has no spaces and no escapes in its keys.
func entries(composite string) iter.Seq2[string, string] {
	return func(yield func(key, raw string) bool) {
		rest := composite
		for len(rest) > len(`{"`) {
			key, value, found := strings.Cut(rest[len(`{"`):], `":`)
			end := valueLength(value)
			if !found || !yield(key, value[:end]) {
				return
			}
			rest = value[end:]
		}
	}
}

// valueLength measures the scalar that starts a piece of JSON.
func valueLength(text string) int {
	quoted := false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '\\':
			i++
		case c == '"':
			quoted = !quoted
		case !quoted && (c == ',' || c == '}'):
			return i
		}
	}
	return len(text)
}

// objectWriter is a canonical composite in the making.
type objectWriter []byte

// key starts an entry, whose value the caller appends.
func (w objectWriter) key(key string) objectWriter {
	separator := byte(',')
	if len(w) == 0 {
		separator = '{'
	}
	return append(AppendQuoted(append(w, separator), key), ':')
}

func (w objectWriter) finish() string {
	if len(w) == 0 {
		return "{}"
	}
	return string(append(w, '}'))
}
