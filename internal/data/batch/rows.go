package batch

import (
	"encoding/json"
	"strings"
)

// Rows are the cells of a batch.
type Rows [][]string

// UnmarshalJSON reads rows as an encoder writes them, in a fraction of the time that
// reflection takes. Any other spelling, and every mistake, is left to encoding/json.
func (r *Rows) UnmarshalJSON(data []byte) error {
	if rows, ok := cutRows(string(data)); ok {
		*r = rows
		return nil
	}
	return json.Unmarshal(data, (*[][]string)(r))
}

// cutRows takes valid JSON in UTF-8. It reads it if it is rows of one or more strings, with no space between them.
func cutRows(text string) (rows Rows, ok bool) {
	if text, ok = strings.CutPrefix(text, "[["); !ok {
		return nil, false
	}
	for row := []string(nil); ; {
		var cell string
		if cell, text, ok = cutString(text); !ok {
			return nil, false
		}
		switch row = append(row, cell); {
		case strings.HasPrefix(text, ","):
			text = text[len(","):]
		case strings.HasPrefix(text, "],["):
			rows, row, text = append(rows, row), make([]string, 0, len(row)), text[len("],["):]
		default:
			return append(rows, row), text == "]]"
		}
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
