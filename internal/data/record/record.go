package record

import (
	"slices"
	"time"

	"github.com/sluice-vault/sluice/internal/data/ident"
)

// Slot is the number under which a column or purpose is stored. No slot is
// ever given out twice.
type Slot uint32

// The slots of the system columns, which every record has.
const (
	SlotID Slot = iota + 1
	SlotCreated
	SlotUpdated
	SlotOrganization
	SlotVersion
)

// FirstStoredSlot is the first slot that a store gives out. Those below it
// belong to built-in definitions.
const FirstStoredSlot Slot = 1000

// IsSystem reports whether the slot is a system column's.
func (s Slot) IsSystem() bool { return s <= SlotVersion }

// Instant is a time in microseconds since 1970.
type Instant int64

// Never is the expiry of what is kept indefinitely.
const Never Instant = 0

// At converts a time.
func At(t time.Time) Instant { return Instant(t.UnixMicro()) }

// Now is the present.
func Now() Instant { return At(time.Now()) }

// Time converts back, to UTC.
func (i Instant) Time() time.Time { return time.UnixMicro(int64(i)).UTC() }

// Passed reports whether an expiry has been reached.
func (i Instant) Passed(now Instant) bool { return i != Never && i <= now }

// Record is one user.
type Record struct {
	ID           ident.ID
	Organization ident.ID
	Created      Instant
	Updated      Instant
	// Version counts the changes to the user, from 0.
	Version int64
	// Gone marks a deleted user, kept only for its soft-deleted values.
	Gone bool
	// Stamp is new at every write of the row. A change commits only against
	// the stamp that it read.
	Stamp int64

	Live        []Value
	SoftDeleted []Value
	Withdrawals Withdrawals
}

// Value is one value of one column.
type Value struct {
	Column   Slot
	Text     string
	Consents []Consent
}

// Consent lets one purpose see a value until it expires.
type Consent struct {
	Purpose Slot
	Expires Instant
}

// Permits reports whether the value is consented, now, for all the purposes.
func (v *Value) Permits(purposes []Slot, now Instant) bool {
	for _, purpose := range purposes {
		if !slices.ContainsFunc(v.Consents, func(c Consent) bool { return c.Purpose == purpose && !c.Expires.Passed(now) }) {
			return false
		}
	}
	return true
}

// Clone returns a copy that can be changed.
func (r *Record) Clone() *Record {
	clone := *r
	clone.Live, clone.SoftDeleted = cloneValues(r.Live), cloneValues(r.SoftDeleted)
	clone.Withdrawals.List = slices.Clone(r.Withdrawals.List)
	return &clone
}

func cloneValues(values []Value) []Value {
	values = slices.Clone(values)
	for i := range values {
		values[i].Consents = slices.Clone(values[i].Consents)
	}
	return values
}

// NextExpiry is when the first of the record's consents ends, or Never.
func (r *Record) NextExpiry() Instant {
	next := Never
	for _, values := range [][]Value{r.Live, r.SoftDeleted} {
		for _, value := range values {
			for _, consent := range value.Consents {
				if consent.Expires != Never && (next == Never || consent.Expires < next) {
					next = consent.Expires
				}
			}
		}
	}
	return next
}

// Prune drops what has expired and what belongs to a column or purpose that no
// longer exists. It reports whether anything was dropped.
func (r *Record) Prune(exists func(Slot) bool, now Instant) bool {
	pruned := r.Withdrawals.prune(exists)
	for _, values := range []*[]Value{&r.Live, &r.SoftDeleted} {
		for i := range *values {
			value := &(*values)[i]
			held := len(value.Consents)
			value.Consents = slices.DeleteFunc(value.Consents, func(c Consent) bool {
				return c.Expires.Passed(now) || !exists(c.Purpose) || !exists(value.Column)
			})
			pruned = pruned || len(value.Consents) < held
		}
		*values = slices.DeleteFunc(*values, func(v Value) bool { return len(v.Consents) == 0 })
	}
	return pruned
}
