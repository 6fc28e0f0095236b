package datatype

import (
	"strings"
	"time"
)

// FormatTimestamp returns a time's canonical text: RFC 3339 in UTC, to the
// microsecond, with no trailing zeros in the fraction.
func FormatTimestamp(t time.Time) string {
	return t.UTC().Truncate(time.Microsecond).Format(time.RFC3339Nano)
}

func canonicalTimestamp(text string) (string, bool) {
	t, ok := parseTime(text)
	t = t.UTC().Round(time.Microsecond)
	return FormatTimestamp(t), ok && inRange(t)
}

// canonicalDate also accepts midnight in any zone, since Go has no date type.
func canonicalDate(text string) (string, bool) {
	t, ok := parseTime(text)
	hour, minute, second := t.Clock()
	midnight := hour == 0 && minute == 0 && second == 0 && t.Nanosecond() == 0
	return t.Format(time.DateOnly), ok && midnight && inRange(t)
}

// inRange keeps years to four digits, so that the texts sort as the times do.
func inRange(t time.Time) bool { return 1 <= t.Year() && t.Year() <= 9999 }

// parseTime reads a date, then optionally a time of day, then optionally a
// zone, which is otherwise UTC.
func parseTime(text string) (time.Time, bool) {
	const dateLength, maxLength = len(time.DateOnly), 64
	if len(text) <= dateLength {
		t, err := time.Parse(time.DateOnly, text)
		return t, err == nil
	}
	if len(text) > maxLength {
		return time.Time{}, false
	}
	if text[dateLength] == ' ' {
		text = text[:dateLength] + "T" + text[dateLength+1:]
	}
	text = strings.ToUpper(text)
	// A layout with seconds also reads their fraction.
	for _, clock := range [...]string{"2006-01-02T15:04:05", "2006-01-02T15:04"} {
		for _, zone := range [...]string{"Z07:00", "", "Z07", "Z0700", "Z07:00:00", " Z07:00", " Z07", " Z0700", " UTC"} {
			if t, err := time.Parse(clock+zone, text); err == nil {
				return t, true
			}
		}
	}
	return time.Time{}, false
}
