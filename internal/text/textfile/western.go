package textfile

import (
	"bytes"
	"strings"
	"unicode"
	"unicode/utf8"
)

// maxToken bounds the memory for text without spaces, which is judged in pieces.
const maxToken = 1024

// westernWatch tells whether what was taken for Windows-1252 reads as Western
// text. Nearly any bytes are valid in that encoding, so only their sense can tell.
// It judges tokens: what stands between ASCII spaces and punctuation.
type westernWatch struct {
	token       []byte
	beyondASCII bool
}

// accepts takes each character in turn, and judges a token at the one after it.
func (w *westernWatch) accepts(char rune) bool {
	inToken := !partsTokens(char)
	if inToken {
		w.token, w.beyondASCII = utf8.AppendRune(w.token, char), w.beyondASCII || !isASCII(char)
	}
	return inToken && len(w.token) < maxToken || w.endToken()
}

// passASCII is accepts for a stretch of ASCII, while the token has nothing else. Such tokens always pass.
func (w *westernWatch) passASCII(text []byte) {
	if at := bytes.LastIndexFunc(text, partsTokens); at >= 0 {
		w.token, text = w.token[:0], text[at+1:]
	}
	w.token = append(w.token, text...)
	lastPiece := w.token[len(w.token)/maxToken*maxToken:]
	w.token = append(w.token[:0], lastPiece...)
}

func partsTokens(char rune) bool {
	return isASCII(char) && !unicode.IsLetter(char) && !unicode.IsDigit(char)
}

func (w *westernWatch) endToken() (accepted bool) {
	accepted = !w.beyondASCII || isWesternToken(string(w.token))
	w.token, w.beyondASCII = w.token[:0], false
	return accepted
}

func isWesternToken(token string) bool {
	if before, after, spaced := strings.Cut(token, "\u00A0"); spaced {
		return !splitsAName(token) && isWesternToken(before) && isWesternToken(after)
	}
	if !isAnchored(token) && !canStandAlone(token) {
		return false
	}
	for {
		word := leadingWord(token)
		if !isWesternWord(word) {
			return false
		}
		if word == token {
			return true
		}
		symbol, size := utf8.DecodeRuneInString(token[len(word):])
		token = token[len(word)+size:]
		if !isASCII(symbol) && !fitsBetween(word, symbol, leadingWord(token)) {
			return false
		}
	}
}

func leadingWord(text string) string {
	return text[:len(text)-len(strings.TrimLeftFunc(text, func(char rune) bool {
		return unicode.IsLetter(char) && !strings.ContainsRune("ªºµƒˆ", char) // Unicode counts these signs as letters.
	}))]
}

// isAnchored matches what an encoding of two bytes to a character cannot give:
// there ASCII is only ever a second byte, and never a digit.
var isAnchored = anyOf(`^[a-zA-Z]|[a-zA-Z]{2}|\d`)

// canStandAlone matches a short word or a sign, perhaps in quotes, or a row of marks.
var canStandAlone = anyOf(
	`^[“”‘’„«»]?[¿¡]?(?:(?:[A-ZÀ-ÖØ-ÞŒŠŽ]+|[A-ZÀ-ÖØ-ÞŒŠŽ]?[a-zß-öø-ÿœšž]+)(?:’[a-zà-ÿ]+)?|[°ºµ][a-zA-Z][²³]?|.)?…?[”’“«»]?$`,
	`^[£€©][a-zA-Z]$`,
	`^—[A-Z][a-zà-ÿ]$`,
	`^(?:[•·]+|[–—]+|…+|€+|£+|§§|[©®™]+)$`,
)

// fitsBetween reports whether a symbol can stand between two words, either of which may be empty.
func fitsBetween(before string, symbol rune, after string) bool {
	inside := before != "" && after != ""
	switch symbol {
	case '•', '×', '÷':
		return !inside || !startsLower(after) || len(before) == 1
	case '·', '\u00AD':
		return true
	case '‘': // rare for an apostrophe, and ë in Mac Roman
		return !inside || !startsLower(after) || len(before) == 1 || after == "i" || after == "s" || after == "t"
	case '’', '´':
		return !inside || !startsLower(after) || takesApostrophe(strings.ToLower(before+"'"+after))
	case '—', '…':
		return !inside || !startsLower(after) || hasVowel(before) && hasVowel(after)
	case '–':
		return !inside || !startsLower(after) || startsLower(before) || len(before) > 2 && len(after) > 3
	case '“', '”', '«', '»', '‹', '›':
		return !inside
	case '„', '‚', '¿', '¡', '§', '¶', '±':
		return before == ""
	case '®', '™', '†', '²', '¼', '½':
		return after == "" || before == "" && symbol != '™' && symbol != '†' && isUnit(after)
	case '©':
		return !inside && !startsLower(after)
	case '°':
		return isUnit(after) && (!inside || len(before) == 1)
	case 'º', 'ª': // as in 1º, 3ºB, 1ºandar, Nº and Profª
		return before == "" && (isUnit(after) || after == "andar") || after == "" && !endsInVowel(before)
	case 'µ':
		return isUnit(before) && isUnit(after)
	case '¹', '³':
		return after == "" && isUnit(before)
	case '£', '€', '¥', '¢', '¤', '‰', '¾':
		return !inside && (isUnit(before) || before == strings.ToUpper(before)) && isUnit(after)
	default:
		return before == "" && after == ""
	}
}

var (
	startsLower = anyOf(`^\p{Ll}`)
	hasVowel    = anyOf(`(?i)` + vowel)
	endsInVowel = anyOf(`(?i)` + vowel + `$`)
	// isUnit matches what stands beside a sign, as in m³, £bn, °C and µmol.
	isUnit = anyOf(`^(?:[a-zA-Z]{0,2}|mol|sec|lbs|tsp|tbsp|cups?)$`)
	// splitsAName matches a no-break space where DOS has á, as in Nicolás and Chávez.
	splitsAName = anyOf(`^[A-Z][a-z]*\x{A0}(?:[ns]|[a-zñ¤]{1,3}ez|[lnr][cdgnstv][a-z]*)$`)
	// takesApostrophe matches elisions and contractions, and not García in Mac Roman: Garc’a.
	takesApostrophe = anyOf(`^.{1,2}'`, `(?:`+vowel+`|ll|nt|st|un|rd|nd)'`, `'(?:[stdmlh]|ll|re|ve|e[mr]|h.*)$`, `[kps]'n$`)
)
