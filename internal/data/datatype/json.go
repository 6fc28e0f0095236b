package datatype

import (
	"bytes"
	"encoding/json"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/sluice-vault/sluice/internal/fault"
)

// FromJSON validates a value in its own JSON form, or in a JSON string that
// holds its text, and returns its canonical text. Null is not a value.
func (t *Type) FromJSON(raw json.RawMessage) (canonical string, err error) {
	text := string(bytes.TrimSpace(raw))
	switch {
	case strings.HasPrefix(text, `"`):
		if text, err = unquote(text); err != nil {
			return "", err
		}
	case t.Kind == Integer:
		// A client whose numbers are floats writes 42 as 42.0.
		text = strings.TrimSuffix(text, ".0")
	case t.Kind == Boolean:
		if text != "true" && text != "false" {
			return "", t.malformed()
		}
	case t.Kind != Composite:
		return "", fault.Invalid.New("not a valid %s: expected a JSON string", t.Name)
	}
	return t.Parse(text)
}

// AppendJSON appends a value in its own JSON form: integers, booleans and
// composites bare, and the rest as strings.
func (t *Type) AppendJSON(dst []byte, canonical string) []byte {
	switch t.Kind {
	case Integer, Boolean, Composite:
		return append(dst, canonical...)
	default:
		return AppendQuoted(dst, canonical)
	}
}

// AppendQuoted appends s as a JSON string, escaping only what JSON requires.
// Bytes that are not UTF-8 become U+FFFD.
//
// Canonical composites are written with it, so a change to its output would
// change the keys of existing indexes.
func AppendQuoted(dst []byte, s string) []byte {
	if !utf8.ValidString(s) {
		s = strings.ToValidUTF8(s, string(utf8.RuneError))
	}
	dst = append(dst, '"')
	copied := 0
	for i := range len(s) {
		if c := s[i]; c < ' ' || c == '"' || c == '\\' {
			dst = appendEscape(append(dst, s[copied:i]...), c)
			copied = i + 1
		}
	}
	return append(append(dst, s[copied:]...), '"')
}

// QuotedLen is the length of what AppendQuoted writes for a string in UTF-8.
func QuotedLen(s string) int {
	var escape [len(`\u0000`)]byte
	length := len(s) + len(`""`)
	for i := range len(s) {
		if c := s[i]; c < ' ' || c == '"' || c == '\\' {
			length += len(appendEscape(escape[:0], c)) - 1
		}
	}
	return length
}

func appendEscape(dst []byte, c byte) []byte {
	const special, letters, hex = "\"\\\b\f\n\r\t", `"\bfnrt`, "0123456789abcdef"
	if i := strings.IndexByte(special, c); i >= 0 {
		return append(dst, '\\', letters[i])
	}
	return append(dst, '\\', 'u', '0', '0', hex[c>>4], hex[c&0xf])
}

// unquote reads a JSON string. It refuses the broken Unicode that
// encoding/json would silently replace.
func unquote(quoted string) (string, error) {
	if !utf8.ValidString(quoted) {
		return "", notUnicode()
	}
	if text, closed := strings.CutSuffix(quoted[1:], `"`); closed && !strings.ContainsFunc(text, needsEscape) {
		return text, nil
	}
	var text string
	if json.Unmarshal([]byte(quoted), &text) != nil {
		return "", fault.Invalid.New("not a valid JSON string")
	}
	if hasLoneSurrogate(quoted) {
		return "", notUnicode()
	}
	return text, nil
}

func needsEscape(r rune) bool { return r < ' ' || r == '"' || r == '\\' }

// hasLoneSurrogate reports whether a well-formed JSON string escapes one half
// of a UTF-16 pair without the other.
func hasLoneSurrogate(quoted string) bool {
	const escapeLength = len(`\u0000`)
	for i := 0; i < len(quoted); i++ {
		if quoted[i] != '\\' {
			continue
		}
		if first := escapedUnit(quoted[i:]); utf16.IsSurrogate(first) {
			i += escapeLength
			if utf16.DecodeRune(first, escapedUnit(quoted[i:])) == utf8.RuneError {
				return true
			}
		}
		i++ // The escaped character may itself be a backslash.
	}
	return false
}

// escapedUnit reads the \uXXXX that starts text, or gives 0 if there is none.
func escapedUnit(text string) rune {
	digits, ok := strings.CutPrefix(text, `\u`)
	if !ok {
		return 0
	}
	unit, _ := strconv.ParseUint(digits[:4], 16, 16)
	return rune(unit)
}
