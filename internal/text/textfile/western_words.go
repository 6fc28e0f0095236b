package textfile

import (
	"regexp"
	"slices"
	"strings"
	"sync"
	"unicode/utf8"
)

// alphabets holds the letters beyond ASCII that one word can have together.
// Another encoding, read as Windows-1252, draws its letters from all of them.
var alphabets = []string{
	"àâæçéèêëîïôœùûüÿ", // French
	"áéíóúüñ",          // Spanish, Irish
	"àçèéíïòóúü",       // Catalan
	"áàâãçéêíóôõúü",    // Portuguese
	"àèéìíòóùú",        // Italian, Scottish Gaelic
	"äöüßåéè",          // German, Swedish
	"äöüõšž",           // Finnish, Estonian
	"áéèêëíîïóôöúûü",   // Dutch, Afrikaans, Hungarian
	"æøåäöüéèêóòô",     // Danish, Norwegian
	"áðéíóúýþæöø",      // Icelandic, Faroese
	"áäéíóôúýšž",       // what Windows-1252 has of Czech, Slovak and Slovene
	"âçîöûü",           // and of Turkish
}

// unanchoredWords are the Western words of several letters with none from
// ASCII. Every word of Cyrillic, Greek or Chinese comes out as one such.
var unanchoredWords = []string{"çà", "þá", "þó", "þú", "þý", "æð", "óð", "öö", "ää"}

const (
	vowels    = "aeiouyàáâãäåæèéêëìíîïòóôõöøœùúûüýÿ"
	vowel     = "[" + vowels + "]"
	consonant = "[^" + vowels + "]"
)

// misplacedLetter matches a lower-case word with a letter where no Western
// language puts it. That tells the Latin encodings, which often have a
// consonant at the byte where Windows-1252 has a vowel, or the reverse.
var misplacedLetter = anyOf(
	`^[ßðÿ]`,
	`è[aeouáéí]|(?:^|[^rn])èi|[aeáí]è|èk[aoy]|^è[rl][nt]`,
	`(?:^|[^s]|.s)ì[^o]`, // inside a word only in Gaelic, as in Sìne
	`ù[^in]`,
	`[aoáéíû]ò|[eiy]ò[^dl]`,
	`[eiu]æ$|[ao]æ[^r]|[ao]æ$|iæ[ae]|æ[aá]|^æ[eiou]`,
	`[iáéíóú]ø|[aou]ø[^ey]|(?:^|[aou])øe[^rn]|ø[áéíóú]|[dt]øej`,
	`êg[^e]|êk|ê[bdp]`+consonant+`|iê[bcdp]|czê|ê[bp][ao]$`,
	`î[^tnlmcr]|[aeiou]`+consonant+`+î[^m]|î[lr]i|[âîû].*[âîû]`,
	`âj|â[nr]i?s$|iâna$|û[lr]i|íi|iíe`,
	consonant+`ï|^ï`,
	`(?:ait|yt|ien|ût)ë$`,
	`ã[^oesiz]`,
	`.õ$|õ[^õ]õ`,
	`[èêìøùæâîû].*(?:ová|[sc]k[iý]|ij[as]|[ao]vs)$`, // Slavic and Baltic endings
	`ñ$|ñ`+consonant,
	`[aeiouy]œ|^œ[^udinsc]|œs$`,
	consonant+`ç`+consonant,
	consonant+`š`+consonant,
	`[^rgfð`+vowels+`]ð|ðlu$|[ou]ðan$|ð[zcç]`,
	vowel+`ý|ý..?ý|[^s]ý[klmnz]$|ý[cz]|cý|[aeiou].?[^s]ý[klnv]|^ý[^rmt]`,
	`þ$|þ[^rjv`+vowels+`]|.þ[au]|[^l]þý|.þe(?:$|[^gnkm]|[nk]$)|^þ[aeiu].?[bchz]|^þim`,
)

// misplacedCapital spares what people do write: MüLLER, MacÉoin and nomÉlève.
var misplacedCapital = anyOf(
	`\p{Ll}[^\p{Ll}A-ZÁÀÄÅÉÈÍÓÖØÚÜ]`,
	`\p{Ll}[^\p{Ll}A-Z].?$`,
	`\p{Lu}[^\p{Ll}A-Z]\p{Ll}*[a-z]`,
	`^[^\p{Lu}a-z][A-Z](?:$|[^A-Z])`,
)

// anyOf compiles on first use, which a server never comes to.
func anyOf(patterns ...string) func(string) bool {
	compiled := sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(strings.Join(patterns, "|")) })
	return func(text string) bool { return compiled().MatchString(text) }
}

// isWesternWord judges a run of letters.
func isWesternWord(word string) bool {
	lower := strings.ToLower(word)
	accented := strings.Map(func(letter rune) rune {
		if isASCII(letter) {
			return -1
		}
		return letter
	}, lower)
	switch {
	case accented == "":
		return true
	case accented == lower && utf8.RuneCountInString(word) > 1:
		return slices.Contains(unanchoredWords, lower)
	}
	inOneAlphabet := slices.ContainsFunc(alphabets, func(alphabet string) bool { return strings.Trim(accented, alphabet) == "" })
	return inOneAlphabet && !misplacedLetter(lower) && !misplacedCapital(word)
}

func isASCII(char rune) bool { return char < utf8.RuneSelf }
