package datatype

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/sluice-vault/sluice/internal/fault"
)

// Tidy removes what copying and typing add to a value: invisible characters,
// surrounding space, and look-alikes of ASCII. A string or a composite is returned as it is.
func (t *Type) Tidy(text string) string {
	if t == stringType || t.Kind == Composite {
		return text
	}
	return strings.TrimSpace(t.TidyPart(text))
}

// TidyPart is Tidy for a part of a value, and so keeps the space around it.
func (t *Type) TidyPart(text string) string {
	if t == stringType || isASCII(text) || !utf8.ValidString(text) {
		return text
	}
	return strings.Map(t.plain, text)
}

// plain returns the character that a pasted one stands for, or -1 for none.
func (t *Type) plain(r rune) rune {
	const fullWidthOffset = '！' - '!'
	switch {
	case r < utf8.RuneSelf:
		return r
	case isInvisible(r):
		return -1
	case unicode.Is(unicode.Zs, r):
		return ' '
	case unicode.Is(unicode.Dash, r):
		return '-'
	case '！' <= r && r <= '～':
		return r - fullWidthOffset
	case strings.ContainsRune("‘’ʼ′", r):
		return '\''
	case strings.ContainsRune("。｡․", r):
		return '.'
	case strings.ContainsRune("⁄∕", r):
		return '/'
	case strings.ContainsRune("ーｰ", r) && t != emailType: // Japanese keyboards give it for a hyphen, but in a name it is a letter.
		return '-'
	}
	return r
}

// isInvisible is close to Unicode's Default_Ignorable_Code_Point, for which Go has no table.
func isInvisible(r rune) bool {
	const brailleBlank = '\u2800'
	return r == brailleBlank || unicode.In(r, unicode.Cf, unicode.Other_Default_Ignorable_Code_Point, unicode.Variation_Selector) &&
		!unicode.Is(unicode.Prepended_Concatenation_Mark, r)
}

func isASCII(text string) bool {
	for i := range len(text) {
		if text[i] >= utf8.RuneSelf {
			return false
		}
	}
	return true
}

// refuse names a character that may be the cause, since its writer may not see it.
// One that tidying leaves is the likelier.
func (t *Type) refuse(text string) error {
	isOdd := func(r rune) bool {
		return r < ' ' || r > '~' && (t != emailType || isInvisible(r) || !unicode.In(r, unicode.Letter, unicode.Mark, unicode.Number))
	}
	for _, searched := range []string{t.Tidy(text), strings.TrimSpace(text), text} {
		if at := strings.IndexFunc(searched, isOdd); at >= 0 {
			odd, _ := utf8.DecodeRuneInString(searched[at:])
			return fault.Invalid.New("%v; it holds the character %U", t.malformed(), odd)
		}
	}
	return t.malformed()
}
