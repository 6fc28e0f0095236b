package jsonin

import (
	"encoding/json"
	"errors"
	"regexp"
)

// stringOrKey matches strings too, so that nothing inside one is taken for a key.
var stringOrKey = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|[\pL\pM\pN_$]+\s*:`)

var bareKey = regexp.MustCompile(`^[^"\s:]+`)

// QuoteKeys turns JSON whose keys may be bare, as in JavaScript, into JSON.
func QuoteKeys(text string) (string, error) {
	quoted := text
	if !json.Valid([]byte(text)) {
		quoted = stringOrKey.ReplaceAllStringFunc(text, func(match string) string { return bareKey.ReplaceAllString(match, `"$0"`) })
	}
	if syntax, ok := errors.AsType[*json.SyntaxError](json.Unmarshal([]byte(quoted), new(json.RawMessage))); ok {
		written := 0 // The author's text lacks the quotes that were added.
		for _, c := range []byte(quoted[:syntax.Offset]) {
			if written < len(text) && text[written] == c {
				written++
			}
		}
		syntax.Offset = int64(written)
		return "", explain(syntax)
	}
	return quoted, Decode([]byte(quoted), new(json.RawMessage))
}
