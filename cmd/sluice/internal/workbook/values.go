package workbook

import (
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

const (
	// keptDigits is the precision of a spreadsheet's numbers.
	keptDigits = 15
	// notComputed stands for a formula that was saved without its result.
	notComputed = "#CALC!"
	// lastDay is the serial number of 9999-12-31.
	lastDay = 2958465
)

// numberFormat is as much of a cell's format as changes what its number means.
type numberFormat struct {
	date, clock bool
	// digits is a pattern such as 00000 or +0, which holds the leading zeros and signs that a number cannot.
	digits string
}

var (
	// decoration is the part of a format that has no codes: literals, padding, colours and locales.
	decoration   = regexp.MustCompile(`"[^"]*"|[\\_*].|\[[^\]]*\]|(?i:general|am/pm|a/p)`)
	escapeMarks  = strings.NewReplacer(`"`, "", `\`, "")
	digitPattern = regexp.MustCompile(`^(?:\+[ (]?|\(?0)[0# ()-]*[0#]$`)
)

func (b *Book) spell(traits rowTraits, raw []string) Row {
	row := Row{Number: traits.number}
	for _, cell := range traits.cells {
		var text string
		if cell.column < len(raw) {
			text = raw[cell.column]
		}
		switch {
		case text == "" && cell.formula && (!cell.result || cell.kind != "str"):
			text = notComputed
		case text == "":
			continue
		case cell.kind == "b":
			text = strconv.FormatBool(text == "1" || strings.EqualFold(text, "true"))
		case cell.kind == "" || cell.kind == "n":
			text = b.number(strings.TrimSpace(text), b.formatOf(cell.style))
		}
		row.Cells = append(row.Cells, Cell{cell.column, text})
	}
	return row
}

func (b *Book) formatOf(style int) numberFormat {
	format, known := b.formats[style]
	if known {
		return format
	}
	if found, err := b.file.GetStyle(style); err == nil && found.CustomNumFmt != nil {
		format = customFormat(*found.CustomNumFmt)
	} else if err == nil {
		format = builtInFormat(found.NumFmt)
	}
	b.formats[style] = format
	return format
}

// builtInFormat knows the formats that a workbook gives by number alone, those of Asian locales too.
func builtInFormat(id int) numberFormat {
	between := func(first, last int) bool { return first <= id && id <= last }
	clock := between(18, 21) || between(32, 33) || between(45, 47) || between(75, 76) || between(78, 80)
	return numberFormat{clock: clock, date: !clock && (between(14, 22) || between(27, 36) || between(50, 58) || between(71, 81))}
}

func customFormat(code string) numberFormat {
	codes := strings.ToLower(decoration.ReplaceAllString(code, ""))
	switch pattern := escapeMarks.Replace(code); {
	case strings.ContainsAny(codes, "yd") || strings.Contains(codes, "mmm"):
		return numberFormat{date: true}
	case strings.ContainsAny(codes, "hs"):
		return numberFormat{clock: true}
	case digitPattern.MatchString(pattern):
		return numberFormat{digits: pattern}
	}
	return numberFormat{}
}

func (b *Book) number(raw string, format numberFormat) string {
	value, err := strconv.ParseFloat(raw, 64)
	switch {
	case err != nil:
		return raw
	case format.date && 0 <= value && value < lastDay+1, format.clock && 1 <= value && value < lastDay+1:
		return strings.TrimSuffix(b.moment(value).Format("2006-01-02T15:04:05.999"), "T00:00:00")
	case format.clock && 0 <= value && value < 1:
		return b.moment(value).Format("15:04:05.999")
	case !strings.ContainsAny(raw, ".Ee") && len(strings.Trim(raw, "-0")) > keptDigits: // A program wrote it, and not a spreadsheet.
		return raw
	case math.Abs(value) >= 1e15: // Its last digits may be lost, and this spelling says so.
		return strconv.FormatFloat(value, 'E', -1, 64)
	}
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(value, 'E', keptDigits-1, 64), 64)
	text := strconv.FormatFloat(rounded, 'f', -1, 64)
	if format.digits != "" && !strings.ContainsAny(text, "-.") {
		return fill(format.digits, text)
	}
	return text
}

func (b *Book) moment(serial float64) time.Time {
	epoch := time.Date(1899, time.December, 30, 0, 0, 0, 0, time.UTC)
	const firstOfMarch1900 = 61
	if b.from1904 {
		epoch = time.Date(1904, time.January, 1, 0, 0, 0, 0, time.UTC)
	} else if serial < firstOfMarch1900 { // Spreadsheets count a 29 February that 1900 did not have.
		epoch = epoch.AddDate(0, 0, 1)
	}
	days, part := math.Modf(serial)
	return epoch.AddDate(0, 0, int(days)).Add(time.Duration(part * float64(24*time.Hour)).Round(time.Millisecond))
}

// fill puts digits into a pattern from the right. Its first place takes all that are left.
func fill(pattern, digits string) string {
	first := strings.IndexAny(pattern, "0#")
	filled := ""
	for i := len(pattern) - 1; i >= 0; i-- {
		switch place := pattern[i]; {
		case place != '0' && place != '#', digits == "" && place == '0':
			filled = string(place) + filled
		case i == first:
			filled = digits + filled
		case digits != "":
			filled, digits = digits[len(digits)-1:]+filled, digits[:len(digits)-1]
		}
	}
	return filled
}
