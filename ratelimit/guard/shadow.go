package guard

import (
	"context"
	"slices"
)

// Shadowed returns the refusals that shadow guards would have made so far.
// They are for the audit log, and never for the caller.
func (t *Ticket) Shadowed() []Refusal { return t.shadowed }

func (t *Ticket) addShadow(l *layer) {
	t.metered = t.metered || l.metered()
	for i, s := range t.shadows {
		if s[0].counter == l.counter && s[0].key == l.key {
			t.shadows[i] = s.with(l)
			return
		}
	}
	t.shadows = append(t.shadows, stack{}.with(l))
}

// rehearse does in each shadow what would be done if it alone were enforced.
func (t *Ticket) rehearse(ctx context.Context, why purpose) {
	for _, s := range t.shadows {
		fits, err := t.count(ctx, s, why)
		if fits {
			continue
		}
		if err == nil {
			for _, l := range s {
				if l.refuses() {
					t.shadowed = append(t.shadowed, *s.refusalBy(l))
				}
			}
		}
		t.withdraw(ctx, s)
		s.drop()
	}
}

// drop leaves a stack's counts as they are for the rest of the call.
func (s stack) drop() {
	for _, l := range s {
		l.place, l.provisional = nowhere, false
	}
}

func (t *Ticket) wouldRefuse(guard string) bool {
	return slices.ContainsFunc(t.shadowed, func(r Refusal) bool { return r.Guard == guard })
}
