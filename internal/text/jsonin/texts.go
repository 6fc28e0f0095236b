package jsonin

import (
	"encoding/json"
	"strings"
)

// Texts is a long list of strings.
type Texts []string

// UnmarshalJSON reads a list as an encoder writes it, in a fraction of the time that
// reflection takes. Any other spelling, and every mistake, is left to encoding/json.
func (t *Texts) UnmarshalJSON(data []byte) error {
	const shortestUsual = 32
	if texts, rest, ok := CutTexts(string(data), len(data)/shortestUsual); ok && rest == "" {
		*t = texts
		return nil
	}
	return json.Unmarshal(data, (*[]string)(t))
}

// CutTexts takes valid JSON in UTF-8. It reads the list that this starts with, if
// that has one or more strings and at most a space after each comma.
func CutTexts(text string, expected int) (texts []string, rest string, ok bool) {
	if text, ok = strings.CutPrefix(text, "["); !ok {
		return nil, "", false
	}
	for texts = make([]string, 0, expected); ; {
		var item string
		if item, text, ok = cutString(text); !ok {
			return nil, "", false
		}
		texts = append(texts, item)
		if text, ok = strings.CutPrefix(text, ","); !ok {
			rest, ok = strings.CutPrefix(text, "]")
			return texts, rest, ok
		}
		text = strings.TrimPrefix(text, " ")
	}
}

// cutString reads the JSON string that text starts with.
func cutString(text string) (value, rest string, ok bool) {
	if !strings.HasPrefix(text, `"`) {
		return "", "", false
	}
	escaped := false
	for i := 1; i < len(text); i++ {
		switch {
		case text[i] == '\\':
			escaped, i = true, i+1
		case text[i] != '"':
		case escaped:
			var unescaped string
			err := json.Unmarshal([]byte(text[:i+1]), &unescaped)
			return unescaped, text[i+1:], err == nil
		default:
			return text[1:i], text[i+1:], true
		}
	}
	return "", "", false
}
