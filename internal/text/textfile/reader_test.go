package textfile_test

import (
	"bytes"
	"errors"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/text/textfile"
)

func TestEverySavedFormGivesTheSameText(t *testing.T) {
	const western, worldwide = "name,city\nZoë,“Köln” €5\n", "名前,都市\n一郎,東京 🙂\n"
	forms := map[string]struct {
		encoding encoding.Encoding
		text     string
	}{
		"UTF-8":              {unicode.UTF8, worldwide},
		"UTF-8 with mark":    {unicode.UTF8BOM, worldwide},
		"UTF-16LE":           {unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), worldwide},
		"UTF-16BE":           {unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), worldwide},
		"UTF-16LE with mark": {unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), worldwide},
		"UTF-16BE with mark": {unicode.UTF16(unicode.BigEndian, unicode.UseBOM), worldwide},
		"UTF-32LE with mark": {utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), worldwide},
		"UTF-32BE with mark": {utf32.UTF32(utf32.BigEndian, utf32.UseBOM), worldwide},
		"Windows-1252":       {charmap.Windows1252, western},
	}
	for name, form := range forms {
		t.Run(name, func(t *testing.T) {
			// The long ones put characters and line ends across the reader's buffers.
			for _, want := range []string{form.text, strings.Repeat(form.text, 2000), strings.Repeat("plain\n", 6000) + form.text} {
				for _, lineEnd := range []string{"\n", "\r\n", "\r"} {
					saved, err := form.encoding.NewEncoder().String(strings.ReplaceAll(want, "\n", lineEnd))
					if err != nil {
						t.Fatal(err)
					}
					if got, err := textfile.Decode([]byte(saved)); err != nil || got != want {
						t.Errorf("%d bytes with %q: got %.40q, %v", len(saved), lineEnd, got, err)
					}
				}
			}
		})
	}
}

func TestEdges(t *testing.T) {
	for saved, want := range map[string]string{
		"":                               "",
		"\xFF\xFE":                       "",
		"caf\xE9":                        "café",
		"\uFFFD":                         "\uFFFD",
		"a\r\r\n\nb":                     "a\n\n\nb",
		"\uFEFF\uFEFFa\n\uFEFFb\uFEFFc":  "a\nb\uFEFFc",
		"tab\tand\x1Funit\fseparators\n": "tab\tand\x1Funit\fseparators\n",
	} {
		if got, err := textfile.Decode([]byte(saved)); err != nil || got != want {
			t.Errorf("%q: got %q, %v; want %q", saved, got, err, want)
		}
	}
}

func TestWhatIsNotTextIsRefused(t *testing.T) {
	for name, c := range map[string]struct{ saved, want string }{
		"an archive":           {"PK\x03\x04\x14\x00\x06\x00", "line 1: this is not a text file"},
		"an image":             {"\x89PNG\r\n\x1A\n\x00\x00\x00\rIHDR", "line 1: this is not a text file"},
		"a stray zero":         {"first line\nsecond\x00 line\n", "line 2: this is not a text file"},
		"unmarked UTF-32":      {"a\x00\x00\x00b\x00\x00\x00", "line 1: this is not a text file"},
		"half a surrogate":     {"\xFF\xFEa\x00\n\x00\x00\xD8b\x00", "line 2: the file starts as UTF-16"},
		"truncated UTF-16":     {"\xFF\xFEa\x00b", "line 1: the file starts as UTF-16"},
		"a mark that lies":     {"\uFEFFcaf\xE9 noir", "line 1: the file starts as UTF-8"},
		"mixed encodings":      {"Zoë\nKöln\ncaf\xE9 noir", "line 3: the file starts as UTF-8"},
		"mixed, far apart":     {"Zoë" + strings.Repeat("\n", 99999) + "caf\xE9 noir", "line 100000: the file starts as UTF-8"},
		"some other code page": {"\x8D\x8F\x90", "line 1: the file is not UTF-8"},
	} {
		_, err := textfile.Decode([]byte(c.saved))
		if !errors.Is(err, fault.Invalid) || !strings.HasPrefix(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %s", name, err, c.want)
		}
	}
}

func TestTheSourcesErrorFollowsItsText(t *testing.T) {
	broken := errors.New("connection lost")
	got, err := io.ReadAll(textfile.NewReader(io.MultiReader(strings.NewReader("Zoë\n\xC3"), iotest.ErrReader(broken))))
	if string(got) != "Zoë\n" || !errors.Is(err, broken) {
		t.Errorf("got %q, %v", got, err)
	}
}

func FuzzReader(f *testing.F) {
	for _, seed := range []string{"a\r\nb", "caf\xE9", "\xFF\xFEa\x00", "\x00a\x00\r", "\xFF\xFE\x00\x00a\x00\x00\x00"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		text, err := textfile.Decode(data)
		if err != nil {
			if !errors.Is(err, fault.Invalid) {
				t.Fatal(err)
			}
			return
		}
		if !utf8.ValidString(text) || strings.ContainsAny(text, "\r\x00") {
			t.Fatalf("not clean: %q", text)
		}
		if err := iotest.TestReader(textfile.NewReader(iotest.OneByteReader(bytes.NewReader(data))), []byte(text)); err != nil {
			t.Fatal(err)
		}
	})
}

func BenchmarkDecode(b *testing.B) {
	file := []byte(strings.Repeat("user1@example.com,User 1,+12025550101,1990-01-01,true\r\n", 10_000))
	b.SetBytes(int64(len(file)))
	for b.Loop() {
		if _, err := textfile.Decode(file); err != nil {
			b.Fatal(err)
		}
	}
}
