package textfile

import (
	"bytes"
	"cmp"
	"slices"
	"strings"
	"unicode/utf8"
)

const (
	maxSuggestions  = 3
	maxSampledWords = 200
)

// candidate is an encoding, and what its usual words look like.
type candidate struct {
	name    string
	isUsual func(word string) bool
	// The everyday characters of a two-byte encoding have their first byte in this range.
	firstLead, lastLead byte
}

// candidates has the more particular first, which settles a tie.
var candidates = []candidate{
	{name: "windows-1251", isUsual: isCyrillicWord},
	{name: "euc-kr", isUsual: anyOf(`^\p{Hangul}+$`), firstLead: 0xB0, lastLead: 0xC8},
	{name: "gbk", isUsual: anyOf(`^[\p{Han}，。、]+$`), firstLead: 0xB0, lastLead: 0xD7},
	{name: "shift-jis", isUsual: isJapaneseWord, firstLead: 0x81, lastLead: 0x98},
	{name: "big5", isUsual: anyOf(`^[\p{Han}，。、]+$`), firstLead: 0xA1, lastLead: 0xC6},
	{name: "euc-jp", isUsual: isJapaneseWord, firstLead: 0xA1, lastLead: 0xCF},
	{name: "windows-1255", isUsual: anyOf(`^[א-ת]+$`)},
	{name: "windows-1253", isUsual: anyOf(`^(?:[Ά-Ω]?[ά-ία-ώ]+|[Ά-Ω]+)$`)},
	{name: "koi8-r", isUsual: isCyrillicWord},
	{name: "cp866", isUsual: isCyrillicWord},
	{name: "windows-1256", isUsual: anyOf(`^[ء-ي]+$`)},
	{name: "windows-874", isUsual: anyOf(`^[ก-ฮเ-ไ][ก-์]+$`)},
	{name: "windows-1252", isUsual: isSpeltWestern},
	{name: "windows-1250", isUsual: isCentralWord},
	{name: "windows-1254", isUsual: latinWord("çğıöşü", "ÇĞİÖŞÜ")},
	{name: "windows-1257", isUsual: latinWord("āčēģīķļņšūžąęėįų", "ĀČĒĢĪĶĻŅŠŪŽ")},
	{name: "iso-8859-2", isUsual: isCentralWord},
	{name: "mac-roman", isUsual: isSpeltWestern},
	{name: "cp850", isUsual: isSpeltWestern},
}

var (
	isCyrillicWord = anyOf(`^(?:[А-ЯЁІЇЄ]?[а-яёіїє]+|[А-ЯЁІЇЄ]+)$`)
	isJapaneseWord = anyOf(`^[\p{Han}ぁ-ー、。]+$`)
	isCentralWord  = latinWord("áăâąäčćďđéěęíîľłňńóôöőřśšşťţúůüűýźżž", "ÁČĆĎĐÉĽŁÓÖŘŚŠŞŢÚŹŻŽ")
	hasASCIILetter = anyOf(`[a-zA-Z]`)
)

func latinWord(small, capitals string) func(string) bool {
	isSpelt := anyOf(`^[A-Z`+capitals+`]?[a-z`+small+`]+$`, `^[A-Z`+capitals+`]+$`)
	return func(word string) bool { return hasASCIILetter(word) && isSpelt(word) }
}

func isSpeltWestern(word string) bool {
	return leadingWord(word) == word && hasASCIILetter(word) && isWesternWord(word)
}

// likelyEncodings names those under which most words of a sample look usual. It is only a hint.
func likelyEncodings(sample []byte) (names []string) {
	var words [][]byte
	for word := range bytes.FieldsFuncSeq(sample, func(char rune) bool { return char < '@' }) { // No second byte is so low.
		if !utf8.Valid(word) && len(words) < maxSampledWords {
			words = append(words, word)
		}
	}
	scores := map[string]int{}
	for _, c := range candidates {
		if scores[c.name] = c.countUsual(words); 2*scores[c.name] > len(words) {
			names = append(names, c.name)
		}
	}
	slices.SortStableFunc(names, func(a, b string) int { return cmp.Compare(scores[b], scores[a]) })
	return names[:min(len(names), maxSuggestions)]
}

func (c candidate) countUsual(words [][]byte) (count int) {
	decoder := knownCharsets()[foldName(c.name)].NewDecoder()
	for _, word := range words {
		decoded, err := decoder.Bytes(word)
		if err == nil && c.hasUsualLeads(word) && c.isUsual(strings.Trim(string(decoded), "[]{}")) {
			count++
		}
	}
	return count
}

// hasUsualLeads allows a rare character in three, as names have them.
func (c candidate) hasUsualLeads(word []byte) bool {
	rare := 0
	for i := 0; c.lastLead > 0 && i < len(word); i += 2 {
		if word[i] >= utf8.RuneSelf && (word[i] < c.firstLead || word[i] > c.lastLead) {
			rare++
		}
	}
	return 6*rare <= len(word)
}
