package table

import (
	"cmp"
	"errors"
	"io"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"
)

// Backslashes says what a backslash in delimited text is.
type Backslashes string

// The meanings.
const (
	// Escapes is the text format of PostgreSQL and MySQL: \N is null, \n a line's end, \\ a backslash.
	Escapes Backslashes = "escapes"
	Literal Backslashes = "literal"
)

const escapedNull = `\N`

var (
	errOpenEscape   = errors.New("a backslash ends the line, and the row does not go on to an end")
	errEscapedBytes = errors.New("has escapes that stand for no text in UTF-8")
	byteEscape      = regexp.MustCompile(`^(?:[0-3]?[0-7]{1,2}|x[[:xdigit:]]{1,2})`)
)

// backslashEvidence is the first line of a file to show each thing, or 0.
type backslashEvidence struct {
	// null is a cell that is \N, escape is one that a database writes, and stray is any other.
	null, escape, stray int
	// quoting is a cell in the quotes of CSV.
	quoting int
}

// isEscaped settles what backslashes are, or asks. Databases delimit by tabs
// unless they are told otherwise, so any other file must show a \N to raise the question.
func (o *opening) isEscaped(h header) (bool, error) {
	text, err := o.source.lines()
	var e backslashEvidence
	for err == nil {
		var line string
		if line, err = text.next(); text.number >= h.line {
			e.see(line, text.number, h)
		}
	}
	tabs := h.delimiter == '\t'
	switch {
	case !errors.Is(err, io.EOF):
		return false, err
	case o.options.Backslashes != "":
		o.common.marksOwnNulls = o.options.Backslashes == Escapes && e.null > 0
		return o.options.Backslashes == Escapes, nil
	case e.null > 0 && tabs && e.stray == 0 && e.quoting == 0:
		o.common.marksOwnNulls = true
		return true, nil
	case e.escape == 0, e.null == 0 && (!tabs || e.stray > 0 || e.quoting > 0):
		return false, nil
	}
	o.questions.ask(`line %d: a backslash could start an escape, as \n and \\ do in the text format of PostgreSQL and MySQL, or be plain text; `+
		"pass --backslashes escapes or --backslashes literal", e.escape)
	return e.quoting == 0, nil
}

func (e *backslashEvidence) see(line string, number int, h header) {
	if !strings.ContainsAny(line, `\"`) {
		return
	}
	for cell := range strings.SplitSeq(line, string(rune(h.delimiter))) {
		inner := strings.Trim(cell, `"`)
		if strings.HasPrefix(cell, `"`) && (number == h.line || strings.Contains(inner, `""`) || inner == escapedNull) {
			e.quoting = cmp.Or(e.quoting, number)
		}
		if inner == escapedNull {
			e.null = cmp.Or(e.null, number)
			continue
		}
		for _, rest, found := strings.Cut(cell, `\`); found; _, rest, found = strings.Cut(rest, `\`) {
			switch {
			case rest == "" && (h.delimiter != '\t' || e.null > 0), rest != "" && strings.ContainsAny(rest[:1], `\nrtbfv`):
				e.escape = cmp.Or(e.escape, number)
			case line != `\.`:
				e.stray = cmp.Or(e.stray, number)
			}
			rest = rest[min(1, len(rest)):]
		}
	}
}

// splitEscaped cuts a row into trimmed cells, and asks for more while a backslash ends the line.
func splitEscaped(line string, delimiter byte, more func() (string, error)) (cells []string, err error) {
	if line == `\.` { // PostgreSQL's end of data.
		return nil, nil
	}
	var cell []byte
	start := 0
	for i := 0; i <= len(line); i++ {
		switch {
		case i == len(line) || line[i] == delimiter:
			if line[start:i] == escapedNull {
				cell = nil
			} else if !utf8.Valid(cell) {
				err = errEscapedBytes
			}
			cells, cell, start = append(cells, trim(string(cell))), cell[:0], i+1
		case line[i] != '\\':
			cell = append(cell, line[i])
		default:
			if i+1 == len(line) {
				next, err := more()
				if errors.Is(err, io.EOF) || len(line) > maxRowBytes {
					return nil, errOpenEscape
				} else if err != nil {
					return nil, err
				}
				line += next
			}
			value, length := unescape(line[i+1:])
			cell, i = append(cell, value), i+length
		}
	}
	return cells, err
}

// unescape reads what follows a backslash.
func unescape(text string) (value byte, length int) {
	if at := strings.IndexByte("bfnrtv", text[0]); at >= 0 {
		return "\b\f\n\r\t\v"[at], 1
	}
	if code := byteEscape.FindString(text); code != "" {
		number, _ := strconv.ParseUint("0"+code, 0, 8)
		return byte(number), len(code)
	}
	return text[0], 1
}
