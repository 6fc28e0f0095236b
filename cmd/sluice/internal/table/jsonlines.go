package table

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/sluice-vault/sluice/internal/data/datatype"
	"github.com/sluice-vault/sluice/internal/text/jsonin"
)

// jsonLines is an object on each line.
type jsonLines struct{ names names }

// holdsNoRow is true of blank lines and comments.
func holdsNoRow(line string) bool {
	return line == "" || strings.HasPrefix(line, "//") || strings.HasPrefix(line, "# ")
}

func startsAsJSON(top []string) (bool, error) {
	for i, line := range top {
		switch line = trim(line); {
		case holdsNoRow(line):
		case line == "[" || strings.HasPrefix(line, "[{"):
			return false, fmt.Errorf("line %d: this is a JSON array, and not an object on each line; convert it with jq -c '.[]'", i+1)
		case line == "{":
			return false, fmt.Errorf("line %d: an object must be on one line; convert the file with jq -c '.'", i+1)
		default:
			return line[0] == '{', nil
		}
	}
	if trim(strings.Join(top, "")) == "" {
		return false, errors.New("the file is empty")
	}
	return false, nil
}

func (j *jsonLines) next(text *lines) (Row, error) {
	var line string
	for holdsNoRow(line) {
		next, err := text.next()
		if err != nil {
			return Row{}, err
		}
		line = trim(next)
	}
	bad := func(problem error) (Row, error) { return Row{Line: text.number, Problem: problem}, nil }
	if line[0] != '{' {
		return bad(errors.New("is not a JSON object"))
	}
	var object map[string]json.RawMessage
	if err := jsonin.Decode([]byte(strings.TrimSuffix(line, ",")), &object); err != nil {
		return bad(err)
	}
	row := Row{Line: text.number, Cells: make([]string, len(j.names.columns))}
	for _, name := range slices.Sorted(maps.Keys(object)) {
		at := j.names.find(name)
		if at == unknown {
			return Row{}, j.names.errUnknown(row.Line, name)
		} else if at == ignored {
			continue
		}
		column := j.names.columns[at]
		cell, err := cellOf(object[name], column)
		if row.Cells[at] != "" {
			err = errors.New("is given twice")
		}
		if err != nil {
			return bad(fmt.Errorf("%s: %w", column.Name, err))
		}
		row.Cells[at] = cell
	}
	return row, nil
}

// cellOf keeps a number as it is written, so that none of its digits is lost.
func cellOf(raw json.RawMessage, column Column) (string, error) {
	switch {
	case jsonin.IsNull(raw):
		return "", nil
	case raw[0] == '"':
		text, err := datatype.Native("string").FromJSON(raw)
		return trim(text), err
	case column.Type == nil:
	case raw[0] == '{' || raw[0] == '[':
		return "", errors.New("takes one value, and not an object or array")
	case isScientific(strings.ToUpper(string(raw))):
		return "", errScientific
	}
	return string(raw), nil
}
