package batch

import (
	"encoding/json"
	"strings"

	"github.com/sluice-vault/sluice/internal/text/jsonin"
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

// cutRows takes valid JSON in UTF-8. It reads it if it is rows of one or more strings, as an encoder spaces them.
func cutRows(text string) (rows Rows, ok bool) {
	if text, ok = strings.CutPrefix(text, "["); !ok {
		return nil, false
	}
	for row := []string(nil); ; {
		if row, text, ok = jsonin.CutTexts(text, len(row)); !ok {
			return nil, false
		}
		rows = append(rows, row)
		if text, ok = strings.CutPrefix(text, ","); !ok {
			return rows, text == "]"
		}
	}
}
