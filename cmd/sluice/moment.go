package main

import (
	"errors"
	"time"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/data/datatype"
	"github.com/sluice-vault/sluice/internal/text/period"
)

// moment is a time, or a duration that counts back from now. It is fixed when it
// is read, so that every page of a report covers the same span.
type moment struct{ time time.Time }

func (m *moment) UnmarshalText(text []byte) error {
	var ago period.Duration
	if len(text) == 0 {
		return nil
	} else if ago.UnmarshalText(text) == nil {
		m.time = time.Now().Add(-time.Duration(ago))
		return nil
	}
	canonical, err := datatype.Native("timestamp").Parse(string(text))
	if err != nil {
		return errors.New("must be a time such as 2026-01-31T09:00:00Z, or a duration such as 24h or 7d")
	}
	m.time, err = time.Parse(time.RFC3339Nano, canonical)
	return err
}

// String is empty if no time was given.
func (m *moment) String() string {
	if m.time.IsZero() {
		return ""
	}
	return m.time.UTC().Format(time.RFC3339Nano)
}

// lastMoment ends a span, so a date stands for the end of its day.
type lastMoment struct{ moment }

func (m *lastMoment) UnmarshalText(text []byte) error {
	if end, isDate := audit.EndOfDay(string(text)); isDate {
		m.time = end
		return nil
	}
	return m.moment.UnmarshalText(text)
}
