package selector

import "context"

// Work is counted in bytes looked at.
const (
	// workBetweenChecks takes well under a millisecond.
	workBetweenChecks = 1 << 16
	// workOfTerm stands for finding a column among all of a record's values.
	workOfTerm = workBetweenChecks / 8
	// workOfStep is the least that a value or a function costs, however short its text.
	workOfStep = 64
)

// meter makes a match look at its context every so often. Once the context has
// ended, what the match returns means nothing.
type meter struct {
	ctx   context.Context
	spent int
}

// spend counts some work, and reports whether to go on.
func (m *meter) spend(work int) bool {
	if m.spent += work; m.spent >= workBetweenChecks && m.ctx.Err() == nil {
		m.spent = 0
	}
	return m.spent < workBetweenChecks
}
