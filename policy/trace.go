package policy

import (
	"slices"
	"strings"

	"github.com/sluice-vault/sluice/internal/catalog"
)

// Trace tells an admin what became of the records that a call looked at. Its
// methods do nothing on a nil trace, which is what other callers have.
type Trace struct {
	// Visited is the users that an index or a scan gave. Each of them lacked a
	// consent or a value, did not match the selector, or was put to the policies,
	// unless it could not be on the page.
	Visited     int      `json:"visited"`
	Unconsented int      `json:"without_consent"`
	Empty       int      `json:"without_value"`
	Unmatched   int      `json:"not_matched"`
	Permitted   int      `json:"permitted"`
	Denied      []Denial `json:"denied"`
	// Missing is in the order of the columns' names.
	Missing []Missing `json:"missing"`
}

// Missing counts the users in whom a call found nothing in a column.
type Missing struct {
	Column    string `json:"column"`
	NoValue   int    `json:"no_value"`
	NoConsent int    `json:"no_consent"`
}

// Denial counts the records that a policy refused, by the last template that it ran.
type Denial struct {
	Policy   string `json:"policy"`
	Template string `json:"template"`
	Records  int    `json:"records"`
}

// Visit counts a user that was looked at.
func (t *Trace) Visit(consented, matched bool) {
	if t == nil {
		return
	}
	if t.Visited++; !consented {
		t.Unconsented++
	} else if !matched {
		t.Unmatched++
	}
}

// VisitEmpty counts a user that was left out for having no value.
func (t *Trace) VisitEmpty() {
	if t != nil {
		t.Visited++
		t.Empty++
	}
}

// Miss counts a user's column that showed nothing, though it may have a value for other purposes.
func (t *Trace) Miss(column string, hasValue bool) {
	if t == nil {
		return
	}
	at, found := slices.BinarySearchFunc(t.Missing, column, func(m Missing, column string) int { return strings.Compare(m.Column, column) })
	if !found {
		t.Missing = slices.Insert(t.Missing, at, Missing{Column: column})
	}
	if hasValue {
		t.Missing[at].NoConsent++
	} else {
		t.Missing[at].NoValue++
	}
}

func (t *Trace) permit() {
	if t != nil {
		t.Permitted++
	}
}

func (t *Trace) deny(policy *catalog.Policy, template *catalog.Template) {
	if t == nil {
		return
	}
	at := slices.IndexFunc(t.Denied, func(d Denial) bool { return d.Policy == policy.Name && d.Template == template.Name })
	if at < 0 {
		at, t.Denied = len(t.Denied), append(t.Denied, Denial{Policy: policy.Name, Template: template.Name})
	}
	t.Denied[at].Records++
}
