package table

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/sluice-vault/sluice/internal/data/datatype"
)

// DateOrder says how to read 01/02/2024.
type DateOrder string

// The orders.
const (
	DayFirst   DateOrder = "dmy"
	MonthFirst DateOrder = "mdy"
)

const (
	lastMonth    = 12
	askDateOrder = "pass --date-order dmy or --date-order mdy"
)

var errShortYear = errors.New("its year has two digits, which leaves the century open; write all four")

const (
	weekday = `(?:(?i:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?`
	ordinal = `(?:st|nd|rd|th)?`
	// thenClock captures whatever follows a date.
	thenClock = `(?:(?:T|,? +(?:at )?)(.+))?$`
)

// Each of these captures three parts and a clock.
var (
	yearFirst   = regexp.MustCompile(`^(\d{4})[-/.](\d\d?)[-/.](\d\d?)` + thenClock)
	yearCompact = regexp.MustCompile(`^(\d{4})(\d\d)(\d\d)` + thenClock)
	yearLast    = regexp.MustCompile(`^(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d)` + thenClock)
	dayThenName = regexp.MustCompile(`^` + weekday + `(\d\d?)` + ordinal + `\.?[-/ ]?([A-Za-z]{3,9})\.?,?[-/ ]?(\d{4}|\d\d)` + thenClock)
	nameThenDay = regexp.MustCompile(`^` + weekday + `([A-Za-z]{3,9})\.?[-/ ](\d\d?)` + ordinal + `,?[-/ ](\d{4}|\d\d)` + thenClock)
)

// noDate is how MySQL and Outlook write a missing date.
var noDate = regexp.MustCompile(`^(?:0000-00-00(?: 00:00:00(?:\.0+)?)?|0/0/00)$`)

var clockPattern = regexp.MustCompile(`^(\d\d?)(:\d\d(?::\d\d(?:\.\d+)?)?)[ \x{202F}]?(?i:([ap])\.?m\.?)?(.*)$`)

func isISODate(cell string) bool {
	return len(cell) >= len(time.DateOnly) && cell[4] == '-' && cell[7] == '-' && (len(cell) == len(time.DateOnly) || cell[len(time.DateOnly)] == 'T')
}

// date respells a date, with or without a time of day, in the manner of RFC 3339.
func (s style) date(cell string) (string, error) {
	if strings.HasPrefix(cell, "0") && noDate.MatchString(cell) {
		return "", nil
	} else if isISODate(cell) {
		return cell, nil
	}
	var year, month, day, clock string
	if m := yearLast.FindStringSubmatch(cell); m != nil {
		if day, month, year, clock = m[1], m[2], m[3], m[4]; s.dateOrder == MonthFirst {
			day, month = month, day
		}
		if s.dateOrder == "" { // The dates of a list are not surveyed.
			return "", errors.New("the day or the month could come first; " + askDateOrder)
		} else if s.orderGiven && exceedsMonths(month) && !exceedsMonths(day) {
			return "", fmt.Errorf("has its day and month the other way round from --date-order %s", s.dateOrder)
		}
	} else if m := yearFirst.FindStringSubmatch(cell); m != nil {
		year, month, day, clock = m[1], m[2], m[3], m[4]
	} else if m := yearCompact.FindStringSubmatch(cell); m != nil {
		year, month, day, clock = m[1], m[2], m[3], m[4]
	} else if m := dayThenName.FindStringSubmatch(cell); m != nil {
		day, month, year, clock = m[1], monthNumber(m[2]), m[3], m[4]
	} else if m := nameThenDay.FindStringSubmatch(cell); m != nil {
		month, day, year, clock = monthNumber(m[1]), m[2], m[3], m[4]
	}
	switch {
	case month == "":
		return cell, nil
	case len(year) == 2:
		return "", errShortYear
	}
	return fmt.Sprintf("%s-%02s-%02s%s", year, month, day, respellClock(clock)), nil
}

func exceedsMonths(digits string) bool {
	number, _ := strconv.Atoi(digits)
	return number > lastMonth
}

// monthNumber reads an English month, or the start of one. It gives "" for anything else.
func monthNumber(name string) string {
	for month := time.January; month <= time.December; month++ {
		if strings.HasPrefix(strings.ToLower(month.String()), strings.ToLower(name)) {
			return strconv.Itoa(int(month))
		}
	}
	return ""
}

func respellClock(clock string) string {
	if clock == "" {
		return ""
	}
	m := clockPattern.FindStringSubmatch(clock)
	if m == nil {
		return "T" + clock
	}
	hour, _ := strconv.Atoi(m[1])
	switch half := strings.ToLower(m[3]); {
	case half == "a" && hour == 12:
		hour = 0
	case half == "p" && hour < 12:
		hour += 12
	}
	zone := strings.TrimSpace(m[4])
	if zone == "UTC" || zone == "GMT" {
		zone = "Z"
	}
	return fmt.Sprintf("T%02d%s%s", hour, m[2], zone)
}

// dateEvidence is the first line of a column to show each thing, or 0.
type dateEvidence struct{ dayFirst, monthFirst, either int }

func (e *dateEvidence) see(cell string, line int) {
	const longest = 96
	if len(cell) > longest || isISODate(cell) || cell == "" || cell[0] < utf8.RuneSelf && notDigit(rune(cell[0])) {
		return
	}
	m := yearLast.FindStringSubmatch(datatype.Native("date").Tidy(cell))
	if m == nil {
		return
	}
	first, _ := strconv.Atoi(m[1])
	second, _ := strconv.Atoi(m[2])
	exists := func(day, month int) bool {
		const leapYear = 2000
		return month >= 1 && month <= lastMonth && time.Date(leapYear, time.Month(month), day, 0, 0, 0, 0, time.UTC).Day() == day
	}
	switch dayFirst, monthFirst := exists(first, second), exists(second, first); {
	case dayFirst && !monthFirst:
		e.dayFirst = cmp.Or(e.dayFirst, line)
	case monthFirst && !dayFirst:
		e.monthFirst = cmp.Or(e.monthFirst, line)
	case dayFirst && first != second:
		e.either = cmp.Or(e.either, line)
	}
}

// settleDateOrder asks if the column's dates show both orders, or need one and show neither.
func (o *opening) settleDateOrder(f *field) DateOrder {
	var e dateEvidence
	for _, at := range f.from {
		seen := o.survey.of(at).dates
		e = dateEvidence{cmp.Or(e.dayFirst, seen.dayFirst), cmp.Or(e.monthFirst, seen.monthFirst), cmp.Or(e.either, seen.either)}
	}
	switch {
	case e.dayFirst > 0 && e.monthFirst > 0:
		o.questions.ask("%s: line %d has the day first, and line %d the month; correct one, or %s", f.Name, e.dayFirst, e.monthFirst, askDateOrder)
	case e.monthFirst > 0:
		return MonthFirst
	case e.dayFirst == 0 && e.either > 0:
		o.questions.ask("line %d: %s: no date in the column tells whether the day or the month comes first; %s", e.either, f.Name, askDateOrder)
	}
	return DayFirst
}
