package audit

import (
	"slices"
	"strings"
	"time"

	"github.com/sluice-vault/sluice/internal/data/ident"
)

// Filter picks entries. Its zero fields pick all.
type Filter struct {
	Subject, Issuer string
	// Resource is a name or an id.
	Resource string
	Kind     string
	Record   ident.ID
	Outcome  Outcome
	// Since is inclusive, and Until exclusive.
	Since, Until time.Time
}

// Matcher returns the filter as a test.
func (f Filter) Matcher() func(*Entry) bool {
	resourceID, isID := ident.Parse(f.Resource)
	return func(e *Entry) bool {
		return (f.Subject == "" || e.Subject == f.Subject) &&
			(f.Issuer == "" || e.Issuer == strings.TrimSuffix(f.Issuer, "/")) &&
			(f.Kind == "" || e.Kind == f.Kind) &&
			(f.Resource == "" || isID && e.ResourceID == resourceID ||
				strings.EqualFold(e.Name, f.Resource) || strings.EqualFold(e.Guard, f.Resource) || e.NamesClient(f.Resource)) &&
			(f.Outcome == "" || e.Outcome == f.Outcome) &&
			!e.Time.Before(f.Since) && (f.Until.IsZero() || e.Time.Before(f.Until)) &&
			(f.Record.IsNil() || slices.Contains(e.Records, f.Record))
	}
}

// EndOfDay returns the Until that includes all of a day in UTC, if the text is a bare date.
func EndOfDay(text string) (end time.Time, isDate bool) {
	day, err := time.Parse(time.DateOnly, strings.TrimSpace(text))
	if end = day.AddDate(0, 0, 1); end.Year() > 9999 { // RFC 3339 cannot spell it.
		end = end.Add(-time.Second)
	}
	return end, err == nil
}
