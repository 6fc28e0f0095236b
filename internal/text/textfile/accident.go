package textfile

import (
	"unicode"
	"unicode/utf8"
)

// accidentalUTF8 finds Chinese or Korean, of two bytes to a character, that
// happens to be valid UTF-8, and returns its offset or -1. It takes two signs
// together: every character beyond ASCII could be such a pair and has no ASCII
// letter beside it, and one word is of no language.
func accidentalUTF8(sample []byte) int {
	const lowestSecondByte = 0xA1
	found, last := -1, ' '
	for i, char := range string(sample) {
		if isASCII(char) != isASCII(last) && unicode.IsLetter(min(char, last)) {
			return -1
		}
		if !isASCII(char) {
			if utf8.RuneLen(char) != 2 || sample[i+1] < lowestSecondByte {
				return -1
			}
			if found < 0 && (isObscure(char) || changesScript(last, char)) {
				found = i
			}
		}
		last = char
	}
	return found
}

// isObscure reports whether a character is never a word without ASCII letters: it
// is of extended Latin or phonetics, an accent, an archaic letter, or unassigned.
func isObscure(char rune) bool {
	return 0x180 <= char && char < 0x380 || char == 'ΰ' || 0x3D0 <= char && char < 0x400 || 0x460 <= char && char < 0x490 ||
		char > 0xFF && !unicode.IsGraphic(char)
}

// changesScript knows the scripts that UTF-8 writes in two bytes.
func changesScript(last, char rune) bool {
	scripts := []*unicode.RangeTable{unicode.Latin, unicode.Greek, unicode.Cyrillic, unicode.Armenian, unicode.Hebrew, unicode.Arabic, unicode.Syriac, unicode.Thaana}
	for _, script := range scripts {
		if unicode.Is(script, last) {
			return !unicode.Is(script, char) && unicode.In(char, scripts...)
		}
	}
	return false
}
