package textfile

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"strings"
	"unicode/utf8"

	"github.com/sluice-vault/sluice/internal/fault"
)

// lookahead is the most bytes that one step sees, and so the evidence on
// which an encoding is chosen.
const lookahead = 32 << 10

// Decode returns the text of a whole file.
func Decode(data []byte) (string, error) {
	var text strings.Builder
	text.Grow(len(data))
	if _, err := io.Copy(&text, NewReader(bytes.NewReader(data))); err != nil {
		return "", err
	}
	return text.String(), nil
}

// NewReader streams the text of a file of any size in constant memory. All
// that comes before a fault is delivered before the fault is.
func NewReader(source io.Reader) *Reader {
	return &Reader{source: bufio.NewReaderSize(source, lookahead), line: 1}
}

// NewReaderIn is for a caller that has the flag --encoding. It reads the named
// charset unless the file is marked as Unicode. With none named, it refuses
// text that is plainly not the Windows-1252 that it would be taken for.
func NewReaderIn(source io.Reader, charset Charset) *Reader {
	r := NewReader(source)
	r.charset, r.watch = charset, new(garbleWatch)
	return r
}

// KeepLineEnds makes r give CR, LF and CRLF as the file has them, for formats
// in which a line end may be part of a value. Call it before the first read.
func (r *Reader) KeepLineEnds() *Reader {
	r.keepsLineEnds = true
	return r
}

// Guessed reports whether the text so far was taken for Windows-1252.
func (r *Reader) Guessed() bool { return r.encoding == windows1252 }

// Reader gives the text of a file.
type Reader struct {
	charset  Charset
	watch    *garbleWatch
	source   *bufio.Reader
	encoding encoding
	line     int
	afterCR  bool
	midLine  bool
	text     bytes.Buffer // decoded, and not yet read
	err      error

	keepsLineEnds bool
}

func (r *Reader) Read(p []byte) (int, error) {
	for r.text.Len() == 0 {
		if r.err != nil {
			return 0, r.err
		}
		r.err = r.step()
	}
	return r.text.Read(p)
}

// step decodes one bufferful. Buffers are always filled, so the result does
// not depend on how the source splits its bytes.
func (r *Reader) step() error {
	raw, ended := r.source.Peek(lookahead)
	atEnd := errors.Is(ended, io.EOF)
	used := 0
	if r.encoding == unknown {
		r.encoding, used = detect(raw)
		if r.encoding == ascii && r.charset.encoding != nil && (ended == nil || atEnd) {
			r.source, r.encoding = bufio.NewReaderSize(r.charset.encoding.NewDecoder().Reader(r.source), lookahead), converted
			return nil
		}
	}
	for used < len(raw) {
		rest := raw[used:]
		if r.encoding == ascii && rest[0] >= utf8.RuneSelf {
			if used > 0 && ended == nil {
				break // to choose on a full buffer
			}
			r.encoding = beyondASCII(rest, atEnd)
		}
		char, size := r.encoding.next(rest)
		if char == cutShort && !atEnd {
			break
		}
		if err := r.emit(char); err != nil {
			return err
		}
		used += size
	}
	_, _ = r.source.Discard(used) // cannot fail for bytes already peeked at
	return ended
}

func (r *Reader) emit(char rune) error {
	const byteOrderMark = '\uFEFF'
	endOfCRLF := r.afterCR && char == '\n'
	r.afterCR = char == '\r'
	garbled := r.watch != nil && r.watch.garbled(char)
	switch {
	case r.watch != nil && r.Guessed() && (garbled || char == malformed):
		return fault.Invalid.New("line %d: the file is not UTF-8, and this line does not read as Windows-1252; "+
			"save it again as UTF-8, or pass --encoding with a name such as mac-roman, cp850, windows-1251, shift-jis or windows-1252", r.line)
	case r.encoding == converted && char < 0:
		return fault.Invalid.New("line %d: this is not %s, which --encoding names", r.line, r.charset.name)
	case char == malformed || char == cutShort:
		return fault.Invalid.New("line %d: the file starts as %s, but this line is not; save it again as UTF-8", r.line, r.encoding)
	case isBinary(char):
		return fault.Invalid.New("line %d: this is not a text file: it holds the control character %U", r.line, char)
	case endOfCRLF:
		if r.keepsLineEnds {
			r.text.WriteByte('\n')
		}
	case char == byteOrderMark && !r.midLine: // saved twice, or joined from several files
	case char == '\r' || char == '\n':
		r.line++
		r.midLine = false
		if !r.keepsLineEnds {
			char = '\n'
		}
		r.text.WriteRune(char)
	default:
		r.midLine = true
		r.text.WriteRune(char)
	}
	return nil
}

// isBinary spares the controls that do occur in text: tab to carriage return,
// escape, and the separators of fields and records.
func isBinary(char rune) bool {
	const escape = 0x1B
	return char < '\t' || '\r' < char && char < escape
}
