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
			(f.Resource == "" || isID && e.ResourceID == resourceID || strings.EqualFold(e.Name, f.Resource) || strings.EqualFold(e.Guard, f.Resource)) &&
			(f.Outcome == "" || e.Outcome == f.Outcome) &&
			!e.Time.Before(f.Since) && (f.Until.IsZero() || e.Time.Before(f.Until)) &&
			(f.Record.IsNil() || slices.Contains(e.Records, f.Record))
	}
}
