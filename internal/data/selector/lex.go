package selector

import (
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/sluice-vault/sluice/internal/fault"
)

type tokenKind uint8

const (
	endToken tokenKind = iota
	columnToken
	quotedToken
	numberToken
	// keywordToken is a word or a symbol.
	keywordToken
)

type token struct {
	kind tokenKind
	// text has no braces or quotes, and a keyword's is in lower case.
	text string
	// position counts characters, from 1.
	position int
}

// tokenPattern has one group for each kind of token, in the order of the kinds.
var tokenPattern = regexp.MustCompile(`^(?:` +
	`\{([^{}']+)\}` +
	`|'((?:[^']|'')*)'` +
	`|([+-]?\d+(?:\.\d+)?)` +
	`|([A-Za-z_]\w*|->>|::|<=|>=|<>|!=|[=<>()\[\],?])` +
	`)`)

// lex splits a clause into tokens, of which the last is an endToken.
func lex(clause string) ([]token, error) {
	var tokens []token
	position := 1
	advance := func(bytes int) {
		position += utf8.RuneCountInString(clause[:bytes])
		clause = clause[bytes:]
	}
	for {
		advance(len(clause) - len(strings.TrimLeftFunc(clause, unicode.IsSpace)))
		next := token{position: position}
		if clause == "" {
			return append(tokens, next), nil
		}
		spans := tokenPattern.FindStringSubmatchIndex(clause)
		if spans == nil {
			return nil, next.invalid("%s", whyNoToken(clause))
		}
		for kind := columnToken; kind <= keywordToken; kind++ {
			if start, end := spans[2*kind], spans[2*kind+1]; start >= 0 {
				next.kind, next.text = kind, tokenText(kind, clause[start:end])
			}
		}
		tokens = append(tokens, next)
		advance(spans[1])
	}
}

func tokenText(kind tokenKind, written string) string {
	switch kind {
	case quotedToken:
		return strings.ReplaceAll(written, "''", "'")
	case keywordToken:
		return strings.ToLower(written)
	default:
		return written
	}
}

func whyNoToken(rest string) string {
	switch first, _ := utf8.DecodeRuneInString(rest); first {
	case '\'':
		return "this quote is never closed"
	case '{':
		return "expected a column's name and a closing }"
	case '"', '‘', '’':
		return "text goes in straight single quotes"
	default:
		return "unexpected character"
	}
}

// invalid returns a fault that points at the token.
func (t token) invalid(format string, args ...any) error {
	return t.locate(fault.Invalid.New(format, args...))
}

// locate adds the token's position to a fault, and returns nil for nil.
func (t token) locate(err error) error { return fault.In(err, "position %d", t.position) }
