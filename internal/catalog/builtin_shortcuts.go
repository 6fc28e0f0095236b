package catalog

import (
	"strings"

	"github.com/sluice-vault/sluice/internal/data/ident"
)

var lastFourSource = scriptText("last_four_digits")

// Shortcut returns what the most used of the ready-made scripts do, as Go, which
// spares a call the VM. It is nil for any other script.
func (t *Transformer) Shortcut() func(value string) string {
	switch t.Function {
	case uuidSource:
		return func(string) string { return ident.New().String() }
	case lastFourSource:
		return lastFourDigits
	}
	return nil
}

func lastFourDigits(value string) string {
	const shown = 4
	isDigit := func(c rune) bool { return '0' <= c && c <= '9' }
	hidden := 0
	for _, c := range value {
		if isDigit(c) {
			hidden++
		}
	}
	if hidden > shown {
		hidden -= shown
	}
	return strings.Map(func(c rune) rune {
		if isDigit(c) {
			if hidden--; hidden < 0 {
				return c
			}
		} else if strings.ContainsRune(" ().+-", c) {
			return c
		}
		return '*'
	}, value)
}
