package selector

import (
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/sluice-vault/sluice/internal/data/datatype"
	"github.com/sluice-vault/sluice/internal/fault"
)

// part is one unit of date_part.
type part struct {
	of         func(time.Time) float64
	fractional bool
}

var dateParts = map[string]part{
	"microsecond":     whole(microsOfMinute),
	"millisecond":     fraction(func(t time.Time) float64 { return float64(microsOfMinute(t)) / 1e3 }),
	"second":          fraction(func(t time.Time) float64 { return float64(microsOfMinute(t)) / 1e6 }),
	"minute":          whole(time.Time.Minute),
	"hour":            whole(time.Time.Hour),
	"day":             whole(time.Time.Day),
	"dow":             whole(time.Time.Weekday),
	"isodow":          whole(func(t time.Time) int { return daysSinceMonday(t) + 1 }),
	"doy":             whole(time.Time.YearDay),
	"week":            whole(func(t time.Time) int { _, week := t.ISOWeek(); return week }),
	"month":           whole(time.Time.Month),
	"quarter":         whole(func(t time.Time) int { return (int(t.Month()) + 2) / 3 }),
	"year":            whole(time.Time.Year),
	"isoyear":         whole(func(t time.Time) int { year, _ := t.ISOWeek(); return year }),
	"decade":          whole(func(t time.Time) int { return t.Year() / 10 }),
	"century":         whole(func(t time.Time) int { return (t.Year() + 99) / 100 }),
	"millennium":      whole(func(t time.Time) int { return (t.Year() + 999) / 1000 }),
	"epoch":           fraction(epoch),
	"julian":          fraction(func(t time.Time) float64 { return julianDayOfEpoch + epoch(t)/secondsPerDay }),
	"timezone":        whole(utcOffset),
	"timezone_hour":   whole(utcOffset),
	"timezone_minute": whole(utcOffset),
}

var truncations = map[string]func(time.Time) time.Time{
	"microsecond": every(time.Microsecond),
	"millisecond": every(time.Millisecond),
	"second":      every(time.Second),
	"minute":      every(time.Minute),
	"hour":        every(time.Hour),
	"day":         every(secondsPerDay * time.Second),
	"week":        func(t time.Time) time.Time { return midnight(t.Year(), t.Month(), t.Day()-daysSinceMonday(t)) },
	"month":       func(t time.Time) time.Time { return midnight(t.Year(), t.Month(), 1) },
	"quarter":     func(t time.Time) time.Time { return midnight(t.Year(), t.Month()-(t.Month()-1)%3, 1) },
	"year":        func(t time.Time) time.Time { return newYear(t.Year()) },
	"decade":      func(t time.Time) time.Time { return newYear(t.Year() / 10 * 10) },
	"century":     func(t time.Time) time.Time { return newYear((t.Year()-1)/100*100 + 1) },
	"millennium":  func(t time.Time) time.Time { return newYear((t.Year()-1)/1000*1000 + 1) },
}

const (
	secondsPerDay    = 24 * 60 * 60
	julianDayOfEpoch = 2_440_588
)

func datePart(value, unit string) string { return formatFloat(dateParts[unit].of(timeOf(value))) }

func dateTrunc(value, unit string) string {
	return datatype.FormatTimestamp(truncations[unit](timeOf(value)))
}

// datePartResult is an integer, which div and mod can take, if the unit is
// written in the clause and never has a fraction.
func datePartResult(_ domain, unit argument) domain {
	return domain{Type: integerType, fractional: unit.placeholder != 0 || dateParts[unit.literal].fractional}
}

// unitsOf is the domain of a table's keys, in any letter case and in the plural.
func unitsOf[T any](table map[string]T) *domain {
	return &domain{Type: stringType, narrow: func(written string) (string, error) {
		unit := singular(strings.ToLower(written))
		if _, known := table[unit]; !known {
			return "", fault.Invalid.New("not a valid unit: expected one of %s", strings.Join(slices.Sorted(maps.Keys(table)), ", "))
		}
		return unit, nil
	}}
}

func singular(unit string) string {
	switch unit {
	case "centuries":
		return "century"
	case "millennia":
		return "millennium"
	default:
		return strings.TrimSuffix(unit, "s")
	}
}

// timeOf reads a canonical timestamp or date.
func timeOf(canonical string) time.Time {
	layout := time.RFC3339
	if len(canonical) == len(time.DateOnly) {
		layout = time.DateOnly
	}
	t, _ := time.Parse(layout, canonical)
	return t
}

func whole[N ~int](of func(time.Time) N) part {
	return part{of: func(t time.Time) float64 { return float64(of(t)) }}
}

func fraction(of func(time.Time) float64) part { return part{of: of, fractional: true} }

func every(d time.Duration) func(time.Time) time.Time {
	return func(t time.Time) time.Time { return t.Truncate(d) }
}

func microsOfMinute(t time.Time) int  { return t.Second()*1e6 + t.Nanosecond()/1e3 }
func daysSinceMonday(t time.Time) int { return (int(t.Weekday()) + 6) % 7 }
func epoch(t time.Time) float64       { return float64(t.UnixMicro()) / 1e6 }
func utcOffset(time.Time) int         { return 0 }
func newYear(year int) time.Time      { return midnight(year, time.January, 1) }

func midnight(year int, month time.Month, day int) time.Time {
	return time.Date(year, month, day, 0, 0, 0, 0, time.UTC)
}
