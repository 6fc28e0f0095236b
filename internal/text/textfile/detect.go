package textfile

import (
	"bytes"
	"unicode/utf8"
)

// detect finds the encoding from the start of a file, and the length of its
// byte-order mark.
func detect(start []byte) (found encoding, markLength int) {
	for _, mark := range []struct {
		bytes    string
		encoding encoding
	}{
		{"\xEF\xBB\xBF", utf8Text},
		{"\xFF\xFE\x00\x00", utf32LE}, // before UTF-16's, which it starts with
		{"\x00\x00\xFE\xFF", utf32BE},
		{"\xFF\xFE", utf16LE},
		{"\xFE\xFF", utf16BE},
	} {
		if bytes.HasPrefix(start, []byte(mark.bytes)) {
			return mark.encoding, len(mark.bytes)
		}
	}
	return unmarked(start), 0
}

// unmarked knows UTF-16 by its ASCII characters, which all have their zero
// byte on the same side. Files in any script have some: digits, commas and
// line ends. A stray zero in 8-bit text is too rare to pass for them.
func unmarked(start []byte) encoding {
	var zeros [2]int
	for i, b := range start {
		if b == 0 {
			zeros[i%2]++
		}
	}
	even, odd := zeros[0], zeros[1]
	switch {
	case len(start)%2 != 0 || 16*max(even, odd) < len(start):
		return ascii
	case odd > 2*even:
		return utf16LE
	case even > 2*odd:
		return utf16BE
	default:
		return ascii
	}
}

// beyondASCII chooses between UTF-8 and Windows-1252. Text that is mostly
// well-formed is UTF-8 with damage, which is better reported than turned
// into "Ã©" throughout.
func beyondASCII(sample []byte, atEnd bool) encoding {
	wellFormed, stray := 0, 0
	for len(sample) > 0 {
		char, size := nextUTF8(sample)
		switch {
		case char >= utf8.RuneSelf:
			wellFormed++
		case char == malformed || char == cutShort && atEnd:
			stray++
		}
		sample = sample[max(size, 1):]
	}
	if stray > wellFormed {
		return windows1252
	}
	return utf8Text
}
