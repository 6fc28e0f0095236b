package table

import (
	"errors"
	"regexp"
	"strings"

	"github.com/sluice-vault/sluice/internal/data/datatype"
)

var (
	errScientific  = errors.New("is in scientific notation, which loses digits; format the column as text, and export it again from the source")
	errFormula     = errors.New("holds a spreadsheet's error in place of a value")
	errGroupOrPart = errors.New("its separator could mark thousands or a fraction; write the number without it")
)

var (
	scientific   = regexp.MustCompile(`^[-+]?\d(?:[.,]\d+)?E\+\d+$`)
	formulaError = regexp.MustCompile(`^#(?:N/A|REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!|ERROR!|SPILL!|#{3,})$`)
	// These two keep a spreadsheet from taking text for a number.
	textFormula    = regexp.MustCompile(`^="([^"]*)"$`)
	textApostrophe = regexp.MustCompile(`^'(\+?[\d ().-]+)$`)

	// negative is how typographers and accountants write a minus.
	negative     = regexp.MustCompile(`^(?:−(\d.*)|\((\d.*)\)|(\d.*)-)$`)
	zeroFraction = regexp.MustCompile(`[.,](?:00?|0{4,})$`)
	grouped      = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(?:(?:,\d{3})+|(?:,\d\d)+,\d{3}|(?:\.\d{3})+|(?:[ '’\x{A0}\x{202F}\x{2009}]\d{3})+)$`)
)

// style is how the cells of one column are written.
type style struct {
	valueType *datatype.Type
	dateOrder DateOrder
	// orderGiven is set if dateOrder came from the flag.
	orderGiven bool
	// spreadsheet is set if the cells may have been through one.
	spreadsheet bool
	// commaGroups is set if a comma in a number cannot be a decimal mark.
	commaGroups bool
}

// respell returns a cell as its type spells it, or as it is if it is not recognized.
func (s style) respell(cell string) (string, error) {
	if s.spreadsheet {
		switch cell = unguard(cell); {
		case isScientific(cell):
			return "", errScientific
		case strings.HasPrefix(cell, "#") && formulaError.MatchString(cell):
			return "", errFormula
		}
	}
	if cell == "" || s.valueType != datatype.Native("string") && meansMissing(cell) {
		return "", nil
	}
	if s.valueType == nil {
		return cell, nil
	}
	switch s.valueType.Kind {
	case datatype.Integer:
		return s.integer(s.valueType.Tidy(cell))
	case datatype.Boolean:
		return boolean(s.valueType.Tidy(cell)), nil
	case datatype.Date, datatype.Timestamp:
		return s.date(s.valueType.Tidy(cell))
	default:
		return cell, nil
	}
}

func isScientific(cell string) bool {
	return strings.Contains(cell, "E+") && scientific.MatchString(cell)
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

// meansMissing is not for strings, where any of these can be a real value.
func meansMissing(cell string) bool {
	switch cell {
	case "NULL", "null", `\N`, "N/A", "n/a", "NA", "NaN", "NaT", "None":
		return true
	}
	return false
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
