package textfile

import (
	"encoding/binary"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// encoding is decoded here and not by x/text, whose decoders replace what
// is malformed without a word.
type encoding int

const (
	unknown encoding = iota
	ascii            // so far
	utf8Text
	windows1252
	utf16LE
	utf16BE
	utf32LE
	utf32BE
	converted // to UTF-8, from a Charset
)

func (e encoding) String() string {
	switch e {
	case windows1252:
		return "Windows-1252"
	case utf16LE, utf16BE:
		return "UTF-16"
	case utf32LE, utf32BE:
		return "UTF-32"
	default:
		return "UTF-8"
	}
}

// extendsASCII reports whether a byte under 128 is always that character.
func (e encoding) extendsASCII() bool {
	return e == ascii || e == utf8Text || e == windows1252 || e == converted
}

// What next returns in place of a character.
const (
	malformed rune = -1
	cutShort  rune = -2
)

// next decodes the character that raw starts with.
func (e encoding) next(raw []byte) (char rune, size int) {
	switch e {
	case windows1252:
		return nextWindows1252(raw)
	case utf16LE:
		return nextUTF16(raw, binary.LittleEndian)
	case utf16BE:
		return nextUTF16(raw, binary.BigEndian)
	case utf32LE:
		return nextUTF32(raw, binary.LittleEndian)
	case utf32BE:
		return nextUTF32(raw, binary.BigEndian)
	case converted:
		return nextConverted(raw)
	default:
		return nextUTF8(raw)
	}
}

func nextUTF8(raw []byte) (rune, int) {
	char, size := utf8.DecodeRune(raw)
	switch {
	case char != utf8.RuneError || size > 1:
		return char, size
	case utf8.FullRune(raw):
		return malformed, 0
	default:
		return cutShort, 0
	}
}

// nextConverted undoes x/text's replacement of what is malformed.
func nextConverted(raw []byte) (rune, int) {
	char, size := nextUTF8(raw)
	if char == utf8.RuneError {
		return malformed, 0
	}
	return char, size
}

func nextWindows1252(raw []byte) (rune, int) {
	char := charmap.Windows1252.DecodeByte(raw[0])
	if char == utf8.RuneError { // one of the five bytes that it leaves out
		return malformed, 0
	}
	return char, 1
}

func nextUTF16(raw []byte, order binary.ByteOrder) (rune, int) {
	if len(raw) < 2 {
		return cutShort, 0
	}
	first := rune(order.Uint16(raw))
	if !utf16.IsSurrogate(first) {
		return first, 2
	}
	if len(raw) < 4 {
		return cutShort, 0
	}
	if char := utf16.DecodeRune(first, rune(order.Uint16(raw[2:]))); char != utf8.RuneError {
		return char, 4
	}
	return malformed, 0
}

func nextUTF32(raw []byte, order binary.ByteOrder) (rune, int) {
	if len(raw) < 4 {
		return cutShort, 0
	}
	if char := rune(order.Uint32(raw)); utf8.ValidRune(char) {
		return char, 4
	}
	return malformed, 0
}
