// Package jsonin reads JSON from callers. Its errors name the field and the
// cause, and never repeat a value.
package jsonin

import (
	"bytes"
	"cmp"
	"encoding"
	"encoding/json"
	"errors"
	"reflect"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/fault"
)

// MaxDepth is how deeply arrays and objects may nest.
const MaxDepth = 64

// maxValues bounds the memory of what is decoded, where a value of two bytes takes dozens.
const maxValues = 500_000

// Decode reads one JSON value, and ignores unknown fields.
func Decode(data []byte, into any) error {
	if err := checkText(data); err != nil {
		return err
	}
	return explain(json.Unmarshal(data, into))
}

// DecodeStrict reads one JSON value, and refuses unknown fields.
func DecodeStrict(data []byte, into any) error {
	if err := checkText(data); err != nil {
		return err
	}
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	err := decoder.Decode(into)
	if err != nil || decoder.InputOffset() < int64(len(data)) {
		// Unlike a stream's decoder, this finds an early end and what follows the value.
		err = cmp.Or(json.Unmarshal(data, new(json.RawMessage)), err)
	}
	return explain(err)
}

// IsNull reports whether a field was left out or is null.
func IsNull(raw json.RawMessage) bool { return len(raw) == 0 || string(raw) == "null" }

func checkText(data []byte) error {
	// The decoder would silently replace such bytes, and so change a value.
	if !utf8.Valid(data) {
		return fault.Invalid.New("JSON must be in UTF-8")
	}
	depth, values, quoted := 0, 1, false
	for i := 0; i < len(data); i++ {
		switch c := data[i]; {
		case c == '"':
			quoted = !quoted
		case quoted && c == '\\':
			length, whole := escape(data[i:])
			if !whole {
				return fault.Invalid.New("JSON at byte %d: holds half of a surrogate pair, which is no character", i)
			}
			i += length - 1
		case quoted:
		case c == '{' || c == '[':
			if depth++; depth > MaxDepth {
				return fault.Invalid.New("JSON is nested past the limit on depth of %d", MaxDepth)
			}
		case c == '}' || c == ']':
			depth--
		case c == ',':
			if values++; values > maxValues {
				return fault.Invalid.New("JSON holds more than the limit of %d values", maxValues)
			}
		}
	}
	return nil
}

// escape returns how much of data to skip for the escape that it starts with, and
// whether that is a whole character.
func escape(data []byte) (length int, whole bool) {
	unit := func(at int) rune {
		if len(data) < at+6 || data[at] != '\\' || data[at+1] != 'u' {
			return 0
		}
		code, _ := strconv.ParseUint(string(data[at+2:at+6]), 16, 16)
		return rune(code)
	}
	if first := unit(0); utf16.IsSurrogate(first) {
		return 12, utf16.DecodeRune(first, unit(6)) != unicode.ReplacementChar
	}
	return 2, true
}

func explain(err error) error {
	if err == nil || errors.Is(err, fault.Invalid) {
		return err
	}
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return fault.Invalid.New("not valid JSON at byte %d", syntax.Offset)
	}
	if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		wrong := fault.Invalid.New("must be %s", describe(mismatch.Type))
		if path := fieldPath(mismatch.Field); path != "" {
			return fault.In(wrong, "%s", path)
		}
		return wrong
	}
	return fault.Invalid.New("%.200s", strings.TrimPrefix(err.Error(), "json: "))
}

// fieldPath drops the Go names of embedded structs, which the decoder includes.
func fieldPath(path string) string {
	var names []string
	for name := range strings.SplitSeq(path, ".") {
		if name != "" && !unicode.IsUpper(rune(name[0])) {
			names = append(names, name)
		}
	}
	return strings.Join(names, ".")
}

func describe(t reflect.Type) string {
	for t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	switch kind := t.Kind(); {
	case t == reflect.TypeFor[ident.ID]():
		return "a UUID"
	case kind == reflect.String || reflect.PointerTo(t).Implements(reflect.TypeFor[encoding.TextUnmarshaler]()):
		return "a string"
	case kind == reflect.Bool:
		return "true or false"
	case kind == reflect.Slice:
		return "an array"
	case kind == reflect.Struct || kind == reflect.Map:
		return "an object"
	case kind == reflect.Float64:
		return "a number"
	default:
		return "a whole number that fits in 64 bits"
	}
}
