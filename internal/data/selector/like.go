package selector

import (
	"iter"
	"strings"
	"unicode/utf8"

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

var escapeWildcards = strings.NewReplacer(`%`, `\%`, `_`, `\_`, `\`, `\\`)

// mapLiterals changes what lies between the wildcards. A change can give a
// wildcard's character, as ％ does, and that stays a literal.
func mapLiterals(pattern string, change func(string) string) string {
	var mapped strings.Builder
	for literal, wildcard := range literalsOf(pattern) {
		mapped.WriteString(escapeWildcards.Replace(change(literal)))
		mapped.WriteString(wildcard)
	}
	return mapped.String()
}

// matchesPattern works on the pattern's own text, so a pattern takes no more
// memory than that. A segment is what lies between one % and the next.
//
// The first segment is pinned to the start and the last to the end. Each one
// between takes its earliest place, which leaves the most room for the rest, so
// no choice is ever revisited.
func matchesPattern(m *meter, pattern, text string) bool {
	used, text, ok := cutSegment(pattern, text)
	if !m.spend(used+1) || !ok || used == len(pattern) {
		return ok && used == len(pattern) && text == ""
	}
	for pattern = pattern[used+1:]; pattern != ""; {
		next, fits := firstSegment(pattern, len(text))
		if !m.spend(len(next.text)+1) || !fits {
			return false
		}
		if len(next.text) == len(pattern) {
			return next.isSuffix(text)
		}
		if text, ok = next.cutFirst(m, text); !ok {
			return false
		}
		pattern = pattern[len(next.text)+1:]
	}
	return true
}

// cutSegment returns what follows the pattern's first segment, if the text starts
// with that. Either way, used is how much of the pattern it has read.
func cutSegment(pattern, text string) (used int, rest string, ok bool) {
	for ; used < len(pattern) && pattern[used] != '%'; used++ {
		if text == "" {
			return used, "", false
		}
		switch pattern[used] {
		case '_':
			text = dropFirst(text)
			continue
		case '\\':
			used++ // checkPattern has made sure that something follows.
		}
		if text[0] != pattern[used] {
			return used, "", false
		}
		text = text[1:]
	}
	return used, text, true
}

// segment matches a fixed number of characters.
type segment struct {
	text       string
	characters int
	// plain is how many bytes come before the first _ or \.
	plain int
}

// firstSegment gives up on a segment that has more characters than there is room for.
func firstSegment(pattern string, room int) (s segment, fits bool) {
	end := 0
	for ; end < len(pattern) && pattern[end] != '%' && s.characters <= room; end++ {
		if c := pattern[end]; c == '\\' {
			end++
		} else if c != '_' && s.plain == end {
			s.plain++
		}
		if utf8.RuneStart(pattern[end]) {
			s.characters++
		}
	}
	s.text = pattern[:end]
	return s, s.characters <= room
}

// cutFirst returns what follows the segment's first occurrence in the text.
func (s segment) cutFirst(m *meter, text string) (rest string, ok bool) {
	for ; len(text) >= s.characters; text = dropFirst(text) {
		start := strings.Index(text, s.text[:s.plain])
		if start < 0 {
			m.spend(len(text))
			return "", false
		}
		text = text[start:]
		used, rest, ok := cutSegment(s.text[s.plain:], text[s.plain:])
		if !m.spend(start+s.plain+used+1) || ok {
			return rest, ok
		}
	}
	return "", false
}

func (s segment) isSuffix(text string) bool {
	start := len(text)
	for range s.characters {
		_, size := utf8.DecodeLastRuneInString(text[:start])
		start -= size
	}
	_, _, ok := cutSegment(s.text, text[start:])
	return ok
}

// literalsOf yields the runs between a pattern's wildcards, which every matching
// text holds. Each comes with the wildcard after it, or "" at the end.
func literalsOf(pattern string) iter.Seq2[string, string] {
	return func(yield func(literal, wildcard string) bool) {
		var run strings.Builder
		run.Grow(len(pattern))
		start := 0
		for i := 0; i < len(pattern); i++ {
			switch pattern[i] {
			case '%', '_':
				if !yield(run.String()[start:], pattern[i:i+1]) {
					return
				}
				start = run.Len()
				continue
			case '\\':
				i++
			}
			run.WriteByte(pattern[i])
		}
		yield(run.String()[start:], "")
	}
}

func dropFirst(text string) string {
	_, size := utf8.DecodeRuneInString(text)
	return text[size:]
}
