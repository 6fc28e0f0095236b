package table

import (
	"encoding/json"
	"errors"
	"regexp"
	"strings"

	"github.com/sluice-vault/sluice/internal/data/datatype"
)

var (
	errList       = errors.New("is neither a JSON array, nor an array of PostgreSQL, nor a list such as a, b")
	errSeparators = errors.New("has more than one kind of separator; name the one between its values with --list-separator")
	errListOrOne  = errors.New("could be one number or several; write it as a JSON array, or pass --list-separator")
	// bounds start an array of PostgreSQL whose first index is not 1.
	bounds = regexp.MustCompile(`^\[-?\d+:-?\d+\]=`)
)

// listSeparators are those of people, Salesforce, spreadsheets' own lines, and Google's contacts.
var listSeparators = []string{",", ";", "|", "\n", ":::"}

// list respells a cell of an array column as JSON.
func (s style) list(cell string) (string, error) {
	if cell[0] == '[' && json.Valid([]byte(cell)) {
		return cell, nil
	}
	items, err := s.itemsOf(bounds.ReplaceAllString(cell, ""))
	if err != nil {
		return "", err
	}
	values := make([]string, 0, len(items))
	for _, item := range items {
		if item, err = s.single(item); err != nil {
			return "", err
		} else if item != "" {
			values = append(values, item)
		}
	}
	if len(values) == 0 && !strings.ContainsAny(cell[:1], "[{") { // Separators alone do not say to empty the array.
		return "", nil
	}
	encoded, err := json.Marshal(values)
	return string(encoded), err
}

func (s style) itemsOf(cell string) ([]string, error) {
	opens := strings.HasPrefix(cell, "{") || strings.HasPrefix(cell, "[")
	switch inner := cell[min(1, len(cell)):max(min(1, len(cell)), len(cell)-1)]; {
	case opens && cell[0] == '{' && strings.HasSuffix(cell, "}"):
		return listSyntax{separator: ",", quotes: `"`, null: "NULL", bracketed: true}.split(inner)
	case opens && cell[0] == '[' && strings.HasSuffix(cell, "]"): // As Python prints one.
		return listSyntax{separator: ",", quotes: `"'`, null: "None", bracketed: true}.split(inner)
	case opens && s.listSeparator == "" || s.valueType == nil:
		return nil, errList
	case s.listSeparator != "":
		return listSyntax{separator: s.listSeparator, quotes: `"`}.split(cell)
	case s.valueType.Kind == datatype.Integer && strings.Contains(cell, ",") && grouped.MatchString(cell):
		return nil, errListOrOne
	}
	separator, err := separatorOf(cell)
	if err != nil {
		return nil, err
	}
	return listSyntax{separator: separator, quotes: `"`}.split(cell)
}

var (
	quotedItem = regexp.MustCompile(`"[^"]*"`)
	// wrappedLine is a list that goes on below, after its separator.
	wrappedLine = regexp.MustCompile(`([,;|])\s*\n`)
)

func separatorOf(cell string) (string, error) {
	unquoted, found := wrappedLine.ReplaceAllString(quotedItem.ReplaceAllString(cell, ""), "$1"), ""
	for _, separator := range listSeparators {
		if !strings.Contains(unquoted, separator) {
			continue
		} else if found != "" && separator != ":::" { // No value holds that one.
			return "", errSeparators
		}
		found = separator
	}
	if found == "" {
		return ",", nil
	}
	return found, nil
}

// listSyntax is one way to write values in a row.
type listSyntax struct {
	separator, quotes string
	// null is a missing value, unless it is in quotes.
	null string
	// bracketed is set for the arrays of programs, which escape by backslashes and could nest.
	bracketed bool
}

func (l listSyntax) split(text string) (items []string, err error) {
	for more := true; more; {
		var item string
		if text = strings.TrimLeft(text, " \t"); text != "" && strings.Contains(l.quotes, text[:1]) {
			var padding string
			if item, text, err = l.unquote(text); err != nil {
				return nil, err
			} else if padding, text, more = strings.Cut(text, l.separator); trim(padding) != "" {
				return nil, errList
			}
		} else if item, text, more = strings.Cut(text, l.separator); l.bracketed && strings.ContainsAny(item, `{}[]"\`) {
			return nil, errList
		} else if strings.EqualFold(trim(item), l.null) {
			continue
		}
		items = append(items, trim(item))
	}
	return items, nil
}

// unquote reads the quoted item that starts a text.
func (l listSyntax) unquote(text string) (item, rest string, err error) {
	quote, plain := text[0], []byte(nil)
	for i := 1; i < len(text); i++ {
		escapes := i+1 < len(text) && (text[i] == '\\' && l.bracketed || text[i] == quote && text[i+1] == quote && !l.bracketed)
		switch {
		case escapes && !strings.ContainsAny(text[i+1:i+2], `\"'`): // Such as Python's \n, which PostgreSQL would read as n.
			return "", "", errList
		case escapes:
			i++
		case text[i] == quote:
			return string(plain), text[i+1:], nil
		}
		plain = append(plain, text[i])
	}
	return "", "", errList
}
