package table

import (
	"bufio"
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
	// number is that of the last line read.
	number int
}

func newLines(source io.Reader, charset textfile.Charset) *lines {
	reader := textfile.NewReaderIn(source, charset)
	scanner := bufio.NewScanner(reader)
	scanner.Buffer(make([]byte, 64<<10), maxRowBytes)
	return &lines{reader: reader, scanner: scanner}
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
	l.number++
	return l.scanner.Text(), nil
}

// top reads the lines that tell a file's format.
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
