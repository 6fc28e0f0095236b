package workbook

import (
	"cmp"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"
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
	// code is set for a format such as 00000, +0 or "EU-"0000, which holds a part of a code that its number cannot.
	code *string
}

var (
	// decoration is the part of a format that has no codes: literals, padding, colours and locales.
	decoration = regexp.MustCompile(`"[^"]*"|[\\_*].|\[[^\]]*\]|(?i:general|am/pm|a/p)`)
	// twoSections is how postcodes and phone numbers of two lengths are formatted.
	twoSections = regexp.MustCompile(`^\[<=(\d+)\]([^;]+);([^;]+)$`)
	// partOfCode is leading zeros, or a sign or letters before the digits.
	partOfCode = regexp.MustCompile(`00|^(?:\\?\+|"[\pL+][^"]*"|\\\pL)`)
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
	switch {
	case strings.ContainsAny(codes, "yd") || strings.Contains(codes, "mmm"):
		return numberFormat{date: true}
	case strings.ContainsAny(codes, "hs"):
		return numberFormat{clock: true}
	case partOfCode.MatchString(code) && !strings.ContainsAny(codes, ".,%e/@") && !strings.ContainsAny(code, "$€£¥"): // Not an amount.
		return numberFormat{code: &code}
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
	if format.code == nil || strings.ContainsAny(text, "-.") {
		return text
	} else if text, err = b.displayed(rounded, *format.code); err != nil {
		return notComputed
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

// displayed has the library apply a format, which it does only to a cell of a sheet in memory.
func (b *Book) displayed(value float64, code string) (string, error) {
	if parts := twoSections.FindStringSubmatch(code); parts != nil { // The library takes no notice of the condition.
		bound, _ := strconv.ParseFloat(parts[1], 64)
		if code = parts[3]; value <= bound {
			code = parts[2]
		}
	}
	sheet := b.scratch.GetSheetName(0)
	style, err := b.scratch.NewStyle(&excelize.Style{CustomNumFmt: &code})
	if err := cmp.Or(err, b.scratch.SetCellFloat(sheet, "A1", value, -1, 64), b.scratch.SetCellStyle(sheet, "A1", "A1", style)); err != nil {
		return "", err
	}
	return b.scratch.GetCellValue(sheet, "A1")
}
