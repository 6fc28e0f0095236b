package textfile

import (
	"fmt"
	"strings"

	xencoding "golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
)

// Charset is an encoding that a person has named. The zero value names none.
type Charset struct {
	name     string
	encoding xencoding.Encoding
}

// nameNoise is what differs between "IBM Code Page 850", "ibm850" and "CP-850".
var nameNoise = strings.NewReplacer(" ", "", "-", "", "_", "", "windows", "", "ibm", "", "code page", "", "cp", "")

func foldName(name string) string { return nameNoise.Replace(strings.ToLower(name)) }

// UnmarshalText finds an encoding by name. It does not use htmlindex, which
// lacks the DOS code pages and links large tables for Chinese and Korean.
func (c *Charset) UnmarshalText(name []byte) error {
	known := map[string]xencoding.Encoding{
		"utf8": xencoding.Nop, "macroman": charmap.Macintosh, "maccyrillic": charmap.MacintoshCyrillic,
		"latin1": charmap.ISO8859_1, "latin2": charmap.ISO8859_2, "latin9": charmap.ISO8859_15,
		"shiftjis": japanese.ShiftJIS, "sjis": japanese.ShiftJIS, "932": japanese.ShiftJIS,
	}
	for _, page := range charmap.All {
		known[foldName(fmt.Sprint(page))] = page
	}
	found, ok := known[foldName(string(name))]
	if !ok {
		return fmt.Errorf("%.40q is not a known encoding, such as utf-8, windows-1251, iso-8859-2, cp850, mac-roman or shift-jis", name)
	}
	*c = Charset{string(name), found}
	return nil
}
