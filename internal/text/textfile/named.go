package textfile

import (
	"fmt"
	"strings"
	"sync"

	xencoding "golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/traditionalchinese"
)

// Charset is an encoding that a person has named. The zero value names none.
type Charset struct {
	name string
	// It is a form of Unicode, or else has a conversion to one.
	unicode    encoding
	conversion xencoding.Encoding
}

// nameNoise is what differs between "IBM Code Page 850", "ibm850" and "CP-850".
var nameNoise = strings.NewReplacer(" ", "", "-", "", "_", "", "windows", "", "ibm", "", "code page", "", "cp", "")

func foldName(name string) string { return nameNoise.Replace(strings.ToLower(name)) }

// knownCharsets is by folded name. It is not htmlindex, which lacks the DOS code pages
// and Windows' numbers. The large tables are static, and take no memory until they are read.
var knownCharsets = sync.OnceValue(func() map[string]xencoding.Encoding {
	known := map[string]xencoding.Encoding{}
	for _, page := range charmap.All {
		known[foldName(fmt.Sprint(page))] = page
	}
	for names, conversion := range map[string]xencoding.Encoding{
		"macroman": charmap.Macintosh, "maccyrillic": charmap.MacintoshCyrillic, "tis620 iso885911": charmap.Windows874,
		"latin1": charmap.ISO8859_1, "latin2": charmap.ISO8859_2, "latin5": charmap.ISO8859_9, "latin9": charmap.ISO8859_15,

		"gbk gb2312 gb18030 euccn 936 ms936 54936":      simplifiedchinese.GB18030, // It holds the other two.
		"big5 big5hkscs 950 ms950":                      traditionalchinese.Big5,
		"shiftjis sjis 932 ms932 31j mskanji":           japanese.ShiftJIS,
		"eucjp ujis 51932":                              japanese.EUCJP,
		"iso2022jp jis 50220":                           japanese.ISO2022JP,
		"euckr uhc 949 ms949 ksc5601 ksc56011987 51949": korean.EUCKR,
	} {
		for name := range strings.FieldsSeq(names) {
			known[name] = conversion
		}
	}
	return known
})

// UnmarshalText finds an encoding by name.
func (c *Charset) UnmarshalText(name []byte) error {
	forms := map[string]encoding{"utf8": utf8Text, "utf16": utf16LE, "utf16le": utf16LE, "utf16be": utf16BE, "utf32le": utf32LE, "utf32be": utf32BE}
	folded := foldName(string(name))
	found := Charset{name: string(name), unicode: forms[folded], conversion: knownCharsets()[folded]}
	if found.unicode == unknown && found.conversion == nil {
		return fmt.Errorf("%.40q is not a known encoding, such as utf-8, windows-1251, iso-8859-2, cp850, mac-roman, gbk, big5, shift-jis or euc-kr", name)
	}
	*c = found
	return nil
}

// over returns how to read a file with no byte-order mark. UTF-16 that is known
// by its zero bytes stays so, unless the name gives a byte order.
func (c Charset) over(detected encoding) encoding {
	givesByteOrder := c.unicode != unknown && c.unicode != utf8Text && foldName(c.name) != "utf16"
	switch {
	case c.name == "" || detected != ascii && !givesByteOrder:
		return detected
	case c.conversion != nil:
		return converted
	default:
		return c.unicode
	}
}
