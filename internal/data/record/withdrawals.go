package record

import "slices"

// Withdrawals is the consents that a user has taken back, and not given since.
// It holds no value, so it can outlive the values that a withdrawal deleted.
type Withdrawals struct {
	List []Withdrawal
	// Complete is false of a user who was changed by a release that kept no such list.
	Complete bool
}

// Withdrawal is a purpose that was taken from some of a column's values.
type Withdrawal struct{ Column, Purpose Slot }

// wholeUser is the Column of a withdrawal that stands until any column is granted the purpose.
const wholeUser Slot = 0

// Add remembers a withdrawal.
func (w *Withdrawals) Add(column, purpose Slot) {
	for _, next := range []Withdrawal{{wholeUser, purpose}, {column, purpose}} {
		if !slices.Contains(w.List, next) {
			w.List = append(w.List, next)
		}
	}
}

// Cover reports whether to grant the purpose in the column would undo a withdrawal.
func (w *Withdrawals) Cover(column, purpose Slot) bool {
	return slices.Contains(w.List, Withdrawal{wholeUser, purpose}) || slices.Contains(w.List, Withdrawal{column, purpose})
}

// Undo notes a grant. The column's own withdrawal stands until all its values have the purpose.
func (w *Withdrawals) Undo(column, purpose Slot, allValues bool) {
	w.List = slices.DeleteFunc(w.List, func(old Withdrawal) bool {
		return old.Purpose == purpose && (old.Column == wholeUser || old.Column == column && allValues)
	})
}

func (w *Withdrawals) prune(exists func(Slot) bool) (pruned bool) {
	held := len(w.List)
	w.List = slices.DeleteFunc(w.List, func(old Withdrawal) bool {
		return !exists(old.Purpose) || old.Column != wholeUser && !exists(old.Column)
	})
	return len(w.List) < held
}
