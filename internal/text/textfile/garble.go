package textfile

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

// foreignRun is more accented letters than any Western word starts with.
const foreignRun = 4

// garbleWatch spots other encodings by what Windows-1252 makes of them.
type garbleWatch struct {
	beforeLast, last rune
	// accented counts the letters of this word, while none of them is ASCII.
	accented int
}

// garbled takes each character in turn.
func (w *garbleWatch) garbled(char rune) bool {
	beforeLast, last := w.beforeLast, w.last
	w.beforeLast, w.last = last, char
	isLetter := unicode.IsLetter(char)
	if isLetter && char >= utf8.RuneSelf && (w.accented > 0 || !unicode.IsLetter(last)) {
		w.accented++
	} else {
		w.accented = 0
	}
	switch {
	case char < utf8.RuneSelf && last < utf8.RuneSelf:
		return false
	case w.accented >= foreignRun: // Cyrillic, Greek, Hebrew, Arabic
		return true
	case unicode.IsLower(last) && strings.ContainsRune("ŠŽŸ‚„ƒˆ‡", char): // the accents of Mac Roman and DOS
		return true
	case isLetter && unicode.IsLetter(beforeLast) && strings.ContainsRune("†‰‹›¢£¤¡", last): // the same, inside a word
		return true
	default: // the first bytes of Shift-JIS
		return isLetter && strings.ContainsRune("ƒˆ˜‰", last)
	}
}
