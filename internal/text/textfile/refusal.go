package textfile

import (
	"bytes"
	"strings"

	"github.com/sluice-vault/sluice/internal/fault"
)

func (r *Reader) notText(control rune) error {
	return fault.Invalid.New("line %d: this is not a text file: it holds the control character %U", r.line, control)
}

// notWestern is the fault of text that is neither UTF-8 nor, by its sense, Windows-1252.
func (r *Reader) notWestern() error {
	if i := bytes.IndexFunc(r.sample, isBinary); i >= 0 {
		return r.notText(rune(r.sample[i]))
	}
	return r.misread("the file is not UTF-8, and this line does not read as Windows-1252", likelyEncodings(r.sample)...)
}

// notInEncoding is the fault of bytes that make no character.
func (r *Reader) notInEncoding() error {
	switch cause := "the file starts as " + r.encoding.String() + ", but this line is not"; {
	case r.encoding == windows1252:
		return r.notWestern()
	case r.named:
		return fault.Invalid.New("line %d: this is not %s, which --encoding names", r.line, r.charset.name)
	case r.encoding == utf8Text && !r.marked:
		return r.misread(cause, likelyEncodings(r.sample)...)
	default:
		return fault.Invalid.New("line %d: %s; save it again as UTF-8", r.line, cause)
	}
}

// misread quotes nothing of the file, which may hold personal data or a secret.
func (r *Reader) misread(cause string, likely ...string) error {
	if len(likely) > 0 {
		cause += "; it may be " + strings.Join(likely, " or ")
	}
	remedy := "save it again as UTF-8"
	if r.hasFlag {
		remedy += ", or pass --encoding with the name of its encoding, even if that is " + strings.ToLower(r.encoding.String())
	}
	return fault.Invalid.New("line %d: %s; %s", r.line, cause, remedy)
}
