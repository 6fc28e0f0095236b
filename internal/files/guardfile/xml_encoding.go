package guardfile

import (
	"bytes"
	"io"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/sluice-vault/sluice/internal/text/textfile"
	"github.com/sluice-vault/sluice/internal/text/tree"
)

var declaredEncoding = regexp.MustCompile(`^\s*<\?xml[^>]*encoding\s*=\s*["']([\w-]+)`)

// decode reads a file as Unicode, or else in the code page that its XML declares.
// Valid UTF-8 overrules a declaration, since editors leave that stale.
func decode(data []byte) (text string, guessed bool, err error) {
	declared := declaredEncoding.FindSubmatch(data)
	if declared == nil || utf8.Valid(data) {
		return textfile.DecodeOrGuess(data)
	}
	name := strings.ToLower(string(declared[1]))
	switch name {
	case "utf-8", "utf-16", "us-ascii":
		return textfile.DecodeOrGuess(data)
	case "iso-8859-1", "latin1": // Files so labelled often hold Windows-1252's curly quotes and euro sign.
		name = "windows-1252"
	}
	var charset textfile.Charset
	if err := charset.UnmarshalText([]byte(name)); err != nil {
		return "", false, tree.Invalid(1, "the encoding %.40s cannot be read; save the file as UTF-8", declared[1])
	}
	decoded, err := io.ReadAll(textfile.NewReaderIn(bytes.NewReader(data), charset))
	if err != nil { // The reader's own message names a command-line flag, which does not apply here.
		return "", false, tree.Invalid(1+bytes.Count(decoded, []byte("\n")), "this is not %.40s, which the file declares; save it as UTF-8", declared[1])
	}
	return string(decoded), false, nil
}
