package jsonin

import "regexp"

// stringOrKey matches strings too, so that nothing inside one is taken for a key.
var stringOrKey = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|[\pL\pM\pN_$]+\s*:`)

var bareKey = regexp.MustCompile(`^[^"\s:]+`)

// QuoteKeys turns JSON whose keys may be bare, as in JavaScript, into JSON.
func QuoteKeys(text string) string {
	return stringOrKey.ReplaceAllStringFunc(text, func(match string) string { return bareKey.ReplaceAllString(match, `"$0"`) })
}
