package textfile_test

import (
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"

	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/text/textfile"
)

func saveAs(t *testing.T, name, text string) string {
	t.Helper()
	var (
		found encoding.Encoding = charmap.CodePage850
		err   error
	)
	if name != "cp850" {
		if found, err = htmlindex.Get(strings.Replace(name, "mac-roman", "macintosh", 1)); err != nil {
			t.Fatal(err)
		}
	}
	saved, err := found.NewEncoder().String(text)
	if err != nil {
		t.Fatalf("%s in %s: %v", text, name, err)
	}
	return saved
}

// readIn reads as an import does, with --encoding unless name is empty.
func readIn(t *testing.T, name, saved string) (string, error) {
	t.Helper()
	var charset textfile.Charset
	if name != "" {
		if err := charset.UnmarshalText([]byte(name)); err != nil {
			t.Fatal(err)
		}
	}
	text, err := io.ReadAll(textfile.NewReaderIn(strings.NewReader(saved), charset))
	return string(text), err
}

// madeUpNames pairs a language's given and family names at random. One in three is a given name alone.
func madeUpNames(t *testing.T, language string) []string {
	all, err := os.ReadFile("testdata/names.txt")
	if err != nil {
		t.Fatal(err)
	}
	_, rest, _ := strings.Cut(string(all), "\n["+language+"]\n")
	lines := strings.SplitN(rest, "\n", 3)
	given, family := strings.Fields(lines[0]), strings.Fields(lines[1])
	random, names := rand.New(rand.NewPCG(1, 2)), make([]string, 1000)
	for i := range names {
		first, last := given[random.IntN(len(given))], family[random.IntN(len(family))]
		switch {
		case i%3 == 0:
			names[i] = first
		case language == "chinese", language == "taiwanese", language == "japanese", language == "korean":
			names[i] = last + first
		default:
			names[i] = first + " " + last
		}
	}
	return names
}

func TestWesternNamesAreRead(t *testing.T) {
	for _, name := range madeUpNames(t, "western") {
		for _, want := range []string{name, strings.ToUpper(name), strings.ToLower(name)} {
			if got, err := readIn(t, "", saveAs(t, "windows-1252", want)); got != want || err != nil {
				t.Errorf("%s: got %q, %v", want, got, err)
			}
		}
	}
}

func TestWesternTextIsRead(t *testing.T) {
	for want := range strings.SplitSeq(`£5|½|°|©|€|5€|€5.50|£5m|£bn|€€€|US$ 5¢|¥100|1½|1½”|20°C|-5 °F|48°51’N|n°5|Nº 5|1º|2.ª|Mª José|Profª|m²|10m³|µg/m³|±5|2×3|4 ÷ 2|§5|§§ 3|¶|5‰|`+
		`©2026|©Acme|Acme®|Acme™’s|Acme©|Ann†|• one|••••|one·two|col·legi|“yes”|‘no’|„ja“|‚ja‘|»ja«|«été»|« à »|l’«été»|“I’m”|“A”|“…”|wait…|…and|so…what|`+
		`¿Qué?|¡Olé!|“¿Él?”|well—maybe|Yes—a lot|—Sí|Mon–Fri|9–5|a–z|—|——|don’t|James’|O´Neil|O‘Neil|aujourd’hui|dell’anno|rock’n’roll|Int’l|l’à|d’été|`+
		`à|é|çà|où|été|créée|ação|informações|città|può|”x”|Færøerne|perché|così|più|Straße|STRAßE|Größe|MüLLER|Jäääär|þú|Það|öö|cœur|Œuvre|naïve|façade|nomÉlève|São Tomé|mañana|smörgåsbord|blåbærsyltetøy|`+
		"10\u00A0km|Jan\u00A0van\u00A0Dijk|«\u00A0à\u00A0»", "|") {
		if got, err := readIn(t, "", saveAs(t, "windows-1252", want)); got != want || err != nil {
			t.Errorf("%s: got %q, %v", want, got, err)
		}
	}
}

// A file of one name is the hardest case: a longer one stops at its first telling word. Run with -v for the figures.
func TestOtherEncodingsAreRefused(t *testing.T) {
	for _, c := range []struct {
		language, encoding string
		leastPercent       int
	}{
		{"chinese", "gbk", 99}, {"taiwanese", "big5", 99}, {"korean", "euc-kr", 99},
		{"japanese", "shift-jis", 99}, {"japanese", "euc-jp", 99}, {"japanese", "iso-2022-jp", 100},
		{"russian", "windows-1251", 100}, {"russian", "koi8-r", 100}, {"russian", "cp866", 99},
		{"greek", "windows-1253", 100}, {"hebrew", "windows-1255", 100}, {"arabic", "windows-1256", 100}, {"thai", "windows-874", 100},
		{"central", "windows-1250", 95}, {"central", "iso-8859-2", 95}, {"baltic", "windows-1257", 80}, {"turkish", "windows-1254", 80},
		{"western", "mac-roman", 90}, {"western", "cp850", 90},
	} {
		var garbled, refused, suggested int
		for _, name := range madeUpNames(t, c.language) {
			if c.encoding == "mac-roman" || c.encoding == "cp850" {
				name = strings.NewReplacer("Þ", "T", "þ", "t", "ð", "d", "ý", "y", "Š", "S", "š", "s", "Ž", "Z", "ž", "z", "œ", "oe", "’", "'").Replace(name)
			}
			want := "name\n" + name + "\n"
			saved := saveAs(t, c.encoding, want)
			if got, err := readIn(t, c.encoding, saved); got != want || err != nil {
				t.Fatalf("%s, named %s: got %q, %v", name, c.encoding, got, err)
			}
			switch got, err := readIn(t, "", saved); {
			case err == nil && got != want:
				garbled++
			case err == nil:
			case !errors.Is(err, fault.Invalid) || !strings.HasPrefix(err.Error(), "line 2: ") || !strings.Contains(err.Error(), "--encoding"):
				t.Fatalf("%s in %s: got %v", name, c.encoding, err)
			default:
				if refused++; strings.Contains(err.Error(), c.encoding) {
					suggested++
				}
			}
		}
		t.Logf("%s: %d refused, %d of them with the right suggestion; %d garbled", c.encoding, refused, suggested, garbled)
		if 100*refused < c.leastPercent*(refused+garbled) {
			t.Errorf("%s: refused less than %d%%", c.encoding, c.leastPercent)
		}
	}
}

func TestEncodingsAreKnownByTheirUsualNames(t *testing.T) {
	for saved, names := range map[string]string{
		"gbk": "GBK gb2312 GB18030 cp936 euc-cn", "big5": "Big5 cp950 big5-hkscs", "euc-jp": "EUC-JP", "iso-2022-jp": "ISO-2022-JP",
		"shift-jis": "Shift_JIS sjis cp932 windows-31j", "euc-kr": "EUC-KR cp949 uhc ks_c_5601-1987",
		"utf-16le": "UTF-16LE", "utf-16be": "utf-16be",
	} {
		for name := range strings.FieldsSeq(names) {
			const want = "一山一" // By its zero bytes, UTF-16 of this looks like the other byte order.
			if got, err := readIn(t, name, saveAs(t, saved, want)); got != want || err != nil {
				t.Errorf("%s: got %q, %v", name, got, err)
			}
		}
	}
	if _, err := readIn(t, "gbk", "a\n\xD5\xC5\n\xD5\n"); err == nil || !strings.HasPrefix(err.Error(), "line 3: this is not gbk") {
		t.Errorf("half a character: got %v", err)
	}
}

func TestChineseThatHappensToBeUTF8IsRefused(t *testing.T) {
	saved := saveAs(t, "gbk", "name\n毛\n谢平\n")
	if _, err := readIn(t, "", saved); err == nil || !strings.HasPrefix(err.Error(), "line 3: ") || !strings.Contains(err.Error(), "gbk") {
		t.Errorf("got %v", err)
	}
	for _, text := range []string{"ян", "é", "ñ,лев", "±°", "λ é", "Zoë лƽ", "山 лƽ", "\uFEFFлƽ"} {
		if _, err := readIn(t, "", text); err != nil {
			t.Errorf("%s: %v", text, err)
		}
	}
}

func TestAFileWithNoFlagIsToldToBeSavedAgain(t *testing.T) {
	_, err := textfile.Decode([]byte(saveAs(t, "windows-1251", "a: b\nrole: врач")))
	if err == nil || !strings.HasPrefix(err.Error(), "line 2: the file is not UTF-8") ||
		!strings.Contains(err.Error(), "windows-1251") || !strings.HasSuffix(err.Error(), "save it again as UTF-8") {
		t.Errorf("got %v", err)
	}
}
