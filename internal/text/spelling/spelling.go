// Package spelling guesses which name a misspelt one stands for.
package spelling

import (
	"fmt"
	"strings"
)

// maxLength bounds the work of comparing. No real name is longer.
const maxLength = 256

// Hint returns `; did you mean "name"?`, to end a message with, or "" if no
// name is close to the given one.
func Hint(given string, names []string) string {
	typed := letters(given)
	if len(typed) > maxLength {
		return ""
	}
	hint, tooFar := "", min(max(len(typed)/3, 1), 4)+1
	for _, name := range names {
		known := letters(name)
		if max(len(known)-len(typed), len(typed)-len(known)) >= tooFar {
			continue
		}
		if slips := distance(typed, known); slips < tooFar {
			hint, tooFar = fmt.Sprintf("; did you mean %q?", name), slips
		}
	}
	return hint
}

// letters drops what differs between naming styles.
func letters(name string) []rune {
	return []rune(strings.Map(func(c rune) rune {
		if strings.ContainsRune("_- ", c) {
			return -1
		}
		return c
	}, strings.ToLower(name)))
}

// distance counts the letters that were added, dropped, changed, or swapped with a neighbour.
func distance(a, b []rune) int {
	older, old, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range a {
		older, old, row = old, row, older
		row[0] = i + 1
		for j := range b {
			changed := old[j]
			if a[i] != b[j] {
				changed++
			}
			row[j+1] = min(changed, old[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}
