package table

import (
	"errors"
	"regexp"
	"strconv"
	"strings"

	"github.com/sluice-vault/sluice/internal/data/datatype"
)

var (
	errScientific  = errors.New("is in scientific notation, which loses digits; format the column as text, and export it again from the source")
	errFormula     = errors.New("holds a spreadsheet's error, or a formula with no result, in place of a value")
	errGroupOrPart = errors.New("its separator could mark thousands or a fraction; write the number without it")
)

var (
	scientific   = regexp.MustCompile(`^[-+]?\d(?:[.,]\d+)?[Ee]\+\d+$`)
	formulaError = regexp.MustCompile(`^#(?:N/A|REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!|ERROR!|SPILL!|CALC!|#{3,})$`)
	// These two keep a spreadsheet from taking text for a number or a formula.
	textFormula    = regexp.MustCompile(`^="([^"]*)"$`)
	textApostrophe = regexp.MustCompile(`^'([\d ().-]+|[=+@-](?s:.*)|[\w.+-]+@[\w.-]+)$`)
	floatedDigits  = regexp.MustCompile(`^(\+?\d{7,})[.,]0+$`)

	// negative is how typographers and accountants write a minus.
	negative     = regexp.MustCompile(`^(?:−(\d.*)|\((\d.*)\)|(\d.*)-)$`)
	zeroFraction = regexp.MustCompile(`[.,](?:00?|0{4,})$`)
	grouped      = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(?:(?:,\d{3})+|(?:,\d\d)+,\d{3}|(?:\.\d{3})+|(?:[ '’\x{A0}\x{202F}\x{2009}]\d{3})+)$`)
)

// style is how the cells of one column are written.
type style struct {
	valueType               *datatype.Type
	isArray, isEmail, isKey bool
	// isCondition is set for cells that say yes or no, and refuses if a yes withholds consent.
	isCondition, refuses bool

	nulls         []string
	listSeparator string
	dateOrder     DateOrder
	// orderGiven is set if dateOrder came from the flag.
	orderGiven bool
	// spreadsheet is set if the cells may have been through one.
	spreadsheet bool
	// marksOwnNulls is set if the file has \N as an escape, so that no other text is suspected of being null.
	marksOwnNulls bool
	// commaGroups is set if a comma in a number cannot be a decimal mark.
	commaGroups bool
	// marked is set if an apostrophe starts all text, and closed if one ends it too.
	marked, closed bool
	// floated is set if whole numbers in text have gained ".0".
	floated bool
}

func (s style) isString() bool { return s.valueType == datatype.Native("string") && !s.isArray }

func (s style) isDated() bool {
	return s.valueType != nil && (s.valueType.Kind == datatype.Date || s.valueType.Kind == datatype.Timestamp)
}

// read undoes what the format did to a cell. It returns "" for a missing value.
func (s style) read(cell string, bare bool) (string, error) {
	if rest, found := strings.CutPrefix(cell, "'"); found && s.marked {
		if cell = rest; s.closed {
			cell = strings.ReplaceAll(strings.TrimSuffix(cell, "'"), "''", "'")
		}
		cell = trim(cell)
	} else if s.spreadsheet && !s.marksOwnNulls {
		cell = unguard(cell)
	}
	isSingle := s.valueType != nil && !s.isArray
	switch {
	case cell == "":
	case s.isKey && (identifiesNobody(cell) || s.isNull(cell)):
		return "", errNullKey
	case s.isNull(cell):
		return "", nil
	case s.isKey && s.isEmail && !strings.ContainsAny(cell, "@＠"): // Such as "no email", which many people share.
		return "", errors.New("is the key, and is no email address")
	case s.isEmail && strings.Contains(cell, ":::"):
		return "", errors.New("holds several addresses; keep one, or map its header to an array column")
	case bare && isSingle && (cell[0] == '{' || cell[0] == '['):
		return "", errors.New("takes one value, and not an object or array")
	case (s.spreadsheet || bare) && isScientific(cell):
		return "", errScientific
	case s.spreadsheet && cell[0] == '#' && formulaError.MatchString(cell):
		return "", errFormula
	}
	return cell, nil
}

// respell returns a cell as its type spells it, or as it is if it is not recognized.
func (s style) respell(cell string) (string, error) {
	switch {
	case cell == "":
		return "", nil
	case s.isCondition:
		return answer(cell, s.refuses)
	case s.isArray:
		return s.list(cell)
	default:
		return s.single(cell)
	}
}

func (s style) single(cell string) (string, error) {
	switch {
	case s.valueType == nil || cell == "":
		return cell, nil
	case s.valueType.Kind == datatype.Integer:
		return s.integer(s.valueType.Tidy(cell))
	case s.valueType.Kind == datatype.Boolean:
		return boolean(s.valueType.Tidy(cell)), nil
	case s.isDated():
		return s.date(s.valueType.Tidy(cell))
	case s.floated:
		return strings.TrimSuffix(cell, ".0"), nil
	case s.valueType != datatype.Native("string") && strings.HasSuffix(cell, "0"): // A phone number or SSN.
		return floatedDigits.ReplaceAllString(cell, "$1"), nil
	default:
		return cell, nil
	}
}

func isScientific(cell string) bool {
	return (strings.Contains(cell, "E+") || strings.Contains(cell, "e+")) && scientific.MatchString(cell)
}

func unguard(cell string) string {
	if cell == "" || cell[0] != '=' && cell[0] != '\'' {
		return cell
	}
	for _, guard := range []*regexp.Regexp{textFormula, textApostrophe} {
		if match := guard.FindStringSubmatch(cell); match != nil {
			return match[1]
		}
	}
	return cell
}

func (s style) integer(cell string) (string, error) {
	if !strings.ContainsFunc(cell, notDigit) {
		return cell, nil
	}
	cell = negative.ReplaceAllString(cell, "-$1$2$3")
	number := zeroFraction.ReplaceAllString(cell, "")
	if !grouped.MatchString(number) {
		return number, nil
	}
	// One mark before three digits may be a decimal mark, unless the file or a fraction rules that out.
	if marks := strings.Count(number, ",") + strings.Count(number, "."); marks == 1 && strings.HasSuffix(cell, number[len(number)-4:]) {
		if hasComma := strings.Contains(number, ","); s.commaGroups && !hasComma || !s.commaGroups && strings.HasSuffix(number, "000") {
			return "", errGroupOrPart
		}
	}
	return strings.Map(func(c rune) rune {
		if notDigit(c) && c != '-' {
			return -1
		}
		return c
	}, number), nil
}

func notDigit(c rune) bool { return c < '0' || c > '9' }

// boolean knows the words of spreadsheets in some languages.
func boolean(cell string) string {
	switch strings.ToLower(cell) {
	case "true", "yes", "y", "t", "on", "1", "1.0", "wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar", "ja", "oui", "sí", "sì", "sim":
		return "true"
	case "false", "no", "n", "f", "off", "0", "0.0", "falsch", "faux", "falso", "onwaar", "nein", "nee", "non", "não":
		return "false"
	}
	return cell
}

// answer reads a condition. A word that it does not know is neither a yes nor a no.
// One such as "unsubscribed" means the same under any header.
func answer(cell string, refuses bool) (string, error) {
	switch word := fold(boolean(datatype.Native("boolean").Tidy(cell))); word {
	case "true", "false":
		return strconv.FormatBool((word == "true") != refuses), nil
	case "subscribed", "optedin", "optin", "granted", "accepted":
		return "true", nil
	case "unsubscribed", "notsubscribed", "nonsubscribed", "optedout", "optout", "withdrawn", "declined":
		return "false", nil
	}
	return "", errors.New("says whether there is consent, so it must be true or false, yes or no, or empty")
}

func isAnswer(cell string) bool {
	_, err := answer(cell, false)
	return err == nil
}
