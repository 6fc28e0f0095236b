package table

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode"

	"github.com/sluice-vault/sluice/internal/text/textfile"
)

const (
	maxRowBytes = 4 << 20
	// topLines is how far down a header is looked for.
	topLines = 50
)

// lines reads text a line at a time.
type lines struct {
	reader  *textfile.Reader
	scanner *bufio.Scanner
	// number is that of the last line read, and end is what ended it.
	number int
	end    string
}

func newLines(source io.Reader, charset textfile.Charset) *lines {
	reader := textfile.NewReaderIn(source, charset).KeepLineEnds()
	scanner := bufio.NewScanner(reader)
	scanner.Buffer(make([]byte, 64<<10), maxRowBytes)
	scanner.Split(lineWithEnd)
	return &lines{reader: reader, scanner: scanner}
}

// lineWithEnd is a [bufio.SplitFunc] for lines that end in CR, LF or both.
func lineWithEnd(data []byte, atEOF bool) (int, []byte, error) {
	length := bytes.IndexAny(data, "\r\n") + 1
	switch {
	case length == 0 && atEOF:
		length = len(data)
	case length == 0 || data[length-1] == '\n':
	case length == len(data) && !atEOF:
		length = 0
	case length < len(data) && data[length] == '\n':
		length++
	}
	if length == 0 {
		return 0, nil, nil
	}
	return length, data[:length], nil
}

// next returns io.EOF after the last line.
func (l *lines) next() (string, error) {
	more := l.scanner.Scan()
	switch err := l.scanner.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		return "", fmt.Errorf("line %d: is longer than %d MiB", l.number+1, maxRowBytes>>20)
	case err != nil:
		return "", err
	case !more:
		return "", io.EOF
	}
	whole := l.scanner.Text()
	line := strings.TrimRight(whole, "\r\n")
	l.number, l.end = l.number+1, whole[len(line):]
	return line, nil
}

// more is for a cell that goes on. It returns the end of the last line, and the next line.
func (l *lines) more() (string, error) {
	end := l.end
	line, err := l.next()
	return end + line, err
}

// top reads the lines among which a header is looked for.
func (l *lines) top() (top []string, err error) {
	for size := 0; len(top) < topLines && size < maxRowBytes; {
		line, err := l.next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		top, size = append(top, line), size+len(line)
	}
	return top, nil
}

// trim drops padding, with the invisible kinds that come from pasting.
func trim(text string) string {
	return strings.TrimFunc(text, func(c rune) bool { return unicode.IsSpace(c) || c == '\u200B' || c == '\uFEFF' })
}
