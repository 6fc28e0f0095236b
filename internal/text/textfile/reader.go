package textfile

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"strings"
	"unicode/utf8"
)

// lookahead is the most bytes that one step sees, and so the evidence on
// which an encoding is chosen.
const lookahead = 32 << 10

// Decode returns the text of a whole file.
func Decode(data []byte) (string, error) {
	text, _, err := DecodeOrGuess(data)
	return text, err
}

// DecodeOrGuess also reports whether the file was taken for Windows-1252, which a person should be told.
func DecodeOrGuess(data []byte) (text string, guessed bool, err error) {
	var decoded strings.Builder
	decoded.Grow(len(data))
	reader := NewReader(bytes.NewReader(data))
	if _, err := io.Copy(&decoded, reader); err != nil {
		return "", false, err
	}
	return decoded.String(), reader.Guessed(), nil
}

// NewReader streams the text of a file of any size in constant memory. All
// that comes before a fault is delivered before the fault is.
func NewReader(source io.Reader) *Reader {
	return &Reader{source: bufio.NewReaderSize(source, lookahead), line: 1}
}

// NewReaderIn is for a caller that has the flag --encoding. It reads the named
// charset unless the file is marked as Unicode, and its refusals name the flag.
func NewReaderIn(source io.Reader, charset Charset) *Reader {
	r := NewReader(source)
	r.charset, r.hasFlag = charset, true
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
	source        *bufio.Reader
	charset       Charset
	hasFlag       bool
	keepsLineEnds bool

	encoding encoding
	// A byte-order mark, or else the charset, may have settled the encoding.
	marked, named bool
	western       westernWatch
	sample        []byte // the bytes of this step

	line    int
	last    rune
	midLine bool
	text    bytes.Buffer // decoded, and not yet read
	err     error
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
	used, accidentAt := 0, -1
	if r.sample = raw; r.encoding == unknown {
		r.encoding, used = detect(raw)
		if r.marked = used > 0; !r.marked && (ended == nil || atEnd) {
			detected := r.encoding
			r.encoding = r.charset.over(detected)
			r.named = r.encoding != detected
		}
		if r.encoding == converted {
			r.source = bufio.NewReaderSize(r.charset.conversion.NewDecoder().Reader(r.source), lookahead)
			return nil
		}
	}
	for used < len(raw) {
		rest := raw[used:]
		if r.encoding == ascii && rest[0] >= utf8.RuneSelf {
			if used > 0 && ended == nil {
				break // to choose on a full buffer
			}
			// Only with the flag can a person overrule a doubt about valid UTF-8.
			if r.encoding = beyondASCII(rest, atEnd); r.encoding == utf8Text && r.hasFlag {
				accidentAt = accidentalUTF8(raw)
			}
		}
		if used == accidentAt {
			return r.misread("as UTF-8, this line has a word of no language", "gbk", "euc-kr")
		}
		if accidentAt > used {
			rest = raw[used:accidentAt]
		}
		if size := r.emitPlain(rest); size > 0 {
			used += size
			continue
		}
		char, size := r.encoding.next(raw[used:])
		if char == cutShort && !atEnd {
			break
		}
		if err := r.emit(char); err != nil {
			return err
		}
		used += size
	}
	if atEnd && !r.western.endToken() {
		return r.notWestern()
	}
	_, _ = r.source.Discard(used) // cannot fail for bytes already peeked at
	return ended
}

// emitPlain does what emit would for the plain ASCII that raw starts with, and returns its length. Most text is that.
func (r *Reader) emitPlain(raw []byte) (size int) {
	if !r.encoding.extendsASCII() || r.last == '\r' || r.last == escape || r.western.beyondASCII {
		return 0
	}
	for size < len(raw) && isPlain(raw[size]) {
		size++
	}
	if plain := raw[:size]; size > 0 {
		r.western.passASCII(plain)
		r.line += bytes.Count(plain, []byte{'\n'})
		r.last = rune(plain[size-1])
		r.midLine = r.last != '\n'
		r.text.Write(plain)
	}
	return size
}

func isPlain(c byte) bool { return ' ' <= c && c < utf8.RuneSelf || c == '\n' || c == '\t' }

func (r *Reader) emit(char rune) error {
	const byteOrderMark = '\uFEFF'
	last := r.last
	r.last = char
	switch {
	case char == malformed || char == cutShort:
		return r.notInEncoding()
	case isBinary(char):
		return r.notText(char)
	case r.encoding == ascii && last == escape && char == '$': // Terminals' escapes have no $ there.
		return r.misread("the file is not UTF-8: this line switches to another character set", "iso-2022-jp")
	case (r.encoding == ascii || r.encoding == windows1252) && !r.western.accepts(char):
		return r.notWestern()
	case last == '\r' && char == '\n':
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

const escape = 0x1B

// isBinary spares the controls that do occur in text: tab to carriage return,
// escape, and the separators of fields and records.
func isBinary(char rune) bool {
	return char < '\t' || '\r' < char && char < escape
}
