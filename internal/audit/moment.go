package audit

import (
	"time"

	"github.com/sluice-vault/sluice/internal/data/datatype"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/text/period"
)

// ParseMoment reads a time, a date, or a duration that counts back from now. An empty text is the zero time.
func ParseMoment(text string) (time.Time, error) {
	if text == "" {
		return time.Time{}, nil
	}
	var ago period.Duration
	if ago.UnmarshalText([]byte(text)) == nil {
		return time.Now().Add(-time.Duration(ago)), nil
	}
	canonical, err := datatype.Native("timestamp").Parse(text)
	if err != nil {
		return time.Time{}, fault.Invalid.New("must be a time such as 2026-01-31T09:00:00Z, or a duration such as 24h or 7d")
	}
	return time.Parse(time.RFC3339Nano, canonical)
}

// ParseEnd is ParseMoment for the end of a span, where a date stands for the end of its day.
func ParseEnd(text string) (time.Time, error) {
	if end, isDate := EndOfDay(text); isDate {
		return end, nil
	}
	return ParseMoment(text)
}
