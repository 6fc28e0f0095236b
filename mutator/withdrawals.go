package mutator

import (
	"slices"

	"github.com/sluice-vault/sluice/internal/data/batch"
	"github.com/sluice-vault/sluice/internal/data/record"
)

// purposeSet is a few purposes, each once.
type purposeSet []record.Slot

func (s *purposeSet) add(purpose record.Slot) {
	if !slices.Contains(*s, purpose) {
		*s = append(*s, purpose)
	}
}

// consentChanges is what one write does to a user's purposes.
type consentChanges struct{ withdrawn, regranted purposeSet }

func (c *consentChanges) counts() batch.Consents {
	return batch.Consents{Withdrawn: len(c.withdrawn), Regranted: len(c.regranted)}
}

// note brings the user's withdrawals up to date with an edit that has been stored.
// A purpose that is lost only because its value is replaced or deleted is not withdrawn.
func (c *consentChanges) note(h *holding, e edit, before, user *record.Record) {
	column := h.column.Slot
	for _, purpose := range h.granted {
		if !before.Withdrawals.Cover(column, purpose) && !mayHaveWithdrawn(before, h, purpose) {
			continue
		}
		if slices.ContainsFunc(h.values, has(purpose, h.now)) { // The same edit may have taken it away again.
			c.regranted.add(purpose)
			user.Withdrawals.Undo(column, purpose, !slices.ContainsFunc(h.values, lacks(purpose, h.now)))
		}
	}
	for _, purpose := range e.revoke {
		if slices.Contains(h.lost, purpose.Slot) {
			c.withdrawn.add(purpose.Slot)
			user.Withdrawals.Add(column, purpose.Slot)
		}
	}
}

// mayHaveWithdrawn is for a user whose earlier withdrawals are unknown. One shows
// as a value that lacks the purpose or, if it deleted values, as none that has it.
func mayHaveWithdrawn(before *record.Record, h *holding, purpose record.Slot) bool {
	return !knowsWithdrawals(before) && (slices.ContainsFunc(h.old, lacks(purpose, h.now)) || !slices.ContainsFunc(before.Live, has(purpose, h.now)))
}

// knowsWithdrawals is also true of an older record that was never changed, and so has had none.
func knowsWithdrawals(user *record.Record) bool {
	return user.Withdrawals.Complete || user.Version == 0
}

func has(purpose record.Slot, now record.Instant) func(record.Value) bool {
	return func(value record.Value) bool { return value.Permits([]record.Slot{purpose}, now) }
}

func lacks(purpose record.Slot, now record.Instant) func(record.Value) bool {
	return func(value record.Value) bool { return !value.Permits([]record.Slot{purpose}, now) }
}
