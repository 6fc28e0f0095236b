package selector

import (
	"strings"
	"unicode/utf8"

	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/fault"
)

var patternDomain = domain{Type: stringType, narrow: checkPattern}

func checkPattern(text string) (string, error) {
	if len(text) > MaxBytes {
		return "", fault.Invalid.New("a pattern can be at most %d bytes", MaxBytes)
	}
	if trailing := len(text) - len(strings.TrimRight(text, `\`)); trailing%2 == 1 {
		return "", fault.Invalid.New(`a pattern cannot end with the escape character: write \\ for a backslash`)
	}
	return text, nil
}

// pattern is a LIKE pattern cut at each %, so it has at least one segment.
type pattern []segment

// segment matches a fixed number of characters. It has at least one piece.
type segment []piece

// piece is a run of _ and the literal text after it. Either can be empty.
type piece struct {
	skip    int
	literal string
}

func compilePattern(text string) pattern {
	var (
		compiled pattern
		pieces   segment
		skip     int
		literal  []byte
	)
	endPiece := func() {
		pieces = append(pieces, piece{skip, string(literal)})
		skip, literal = 0, literal[:0]
	}
	for i := 0; i < len(text); i++ {
		switch text[i] {
		case '%':
			endPiece()
			compiled, pieces = append(compiled, pieces), nil
		case '_':
			if len(literal) > 0 {
				endPiece()
			}
			skip++
		case '\\':
			i++ // checkPattern has made sure that something follows.
			fallthrough
		default:
			literal = append(literal, text[i])
		}
	}
	endPiece()
	return append(compiled, pieces)
}

// matches pins the first segment to the start and the last to the end. Each one
// between takes its earliest place, which leaves the most room for the rest, so
// no choice is ever revisited.
func (p pattern) matches(text string) bool {
	text, ok := p[0].cutPrefix(text)
	if !ok || len(p) == 1 {
		return ok && text == ""
	}
	for _, middle := range p[1 : len(p)-1] {
		if text, ok = middle.cutFirst(text); !ok {
			return false
		}
	}
	return p[len(p)-1].isSuffix(text)
}

// cutPrefix returns what follows the segment, if the text starts with it.
func (s segment) cutPrefix(text string) (rest string, ok bool) {
	for _, piece := range s {
		for range piece.skip {
			if text == "" {
				return "", false
			}
			text = dropFirst(text)
		}
		if text, ok = strings.CutPrefix(text, piece.literal); !ok {
			return "", false
		}
	}
	return text, true
}

// cutFirst returns what follows the segment's first occurrence in the text.
func (s segment) cutFirst(text string) (rest string, ok bool) {
	for ; ; text = dropFirst(text) {
		if s[0].skip == 0 {
			start := strings.Index(text, s[0].literal)
			if start < 0 {
				return "", false
			}
			text = text[start:]
		}
		if rest, ok = s.cutPrefix(text); ok || text == "" {
			return rest, ok
		}
	}
}

func (s segment) isSuffix(text string) bool {
	start := len(text)
	for _, piece := range s {
		for range piece.skip + utf8.RuneCountInString(piece.literal) {
			_, size := utf8.DecodeLastRuneInString(text[:start])
			start -= size
		}
	}
	_, ok := s.cutPrefix(text[start:])
	return ok
}

// trigrams returns runs that every matching text holds.
func (p pattern) trigrams() []string {
	var trigrams []string
	for _, segment := range p {
		for _, piece := range segment {
			trigrams = append(trigrams, record.Trigrams(piece.literal)...)
		}
	}
	return trigrams
}

func dropFirst(text string) string {
	_, size := utf8.DecodeRuneInString(text)
	return text[size:]
}
