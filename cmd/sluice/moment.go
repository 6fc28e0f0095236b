package main

import (
	"time"

	"github.com/sluice-vault/sluice/internal/audit"
)

// moment is a time, or a duration that counts back from now. It is fixed when it
// is read, so that every page of a report covers the same span.
type moment struct{ time time.Time }

func (m *moment) UnmarshalText(text []byte) (err error) {
	m.time, err = audit.ParseMoment(string(text))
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

func (m *lastMoment) UnmarshalText(text []byte) (err error) {
	m.time, err = audit.ParseEnd(string(text))
	return err
}
