package policy_test

import "pgregory.net/rapid"

// below draws evenly, where rapid's own ranges favour their ends. It shrinks towards 0.
func (w *modelWorld) below(label string, n int) int {
	return rapid.Custom(func(t *rapid.T) int {
		fraction := 0
		for range 8 {
			if fraction *= 2; rapid.Bool().Draw(t, "bit") {
				fraction++
			}
		}
		return fraction * n / 256
	}).Draw(w.t, label)
}

func (w *modelWorld) oneIn(label string, n int) bool { return w.below(label, n) == n-1 }

func anyOf[T any](w *modelWorld, label string, choices ...T) T {
	return choices[w.below(label, len(choices))]
}

type weighted[T any] struct {
	weight int
	choice T
}

func anyByWeight[T any](w *modelWorld, label string, table []weighted[T]) T {
	var choices []T
	for _, row := range table {
		for range row.weight {
			choices = append(choices, row.choice)
		}
	}
	return anyOf(w, label, choices...)
}
