package tree

import (
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/sluice-vault/sluice/internal/text/textfile"
)

func TestScalarsKeepTheirSpellingAndTheirType(t *testing.T) {
	documents, err := Read(`[007, +15550100, 0x1F, 1.50, 12345678901234567890, "5", !!str 5, True, yes, 2001-02-03, ~]`, new(Budget))
	if err != nil {
		t.Fatal(err)
	}
	const want = `["007","+15550100","0x1F",1.50,12345678901234567890,"5","5",true,"yes","2001-02-03",null]`
	if got := string(documents[0].JSON()); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

// FuzzWrite wants any text to survive a file, as a key, a value and an item.
func FuzzWrite(f *testing.F) {
	for _, text := range []string{"", "null", "1e400", "<<", "a: b", "a #b", " a\n b", "a \n\tb\n\n", "a\r\nb", "a\n\ufeffb", "a\u2028b", "a\n---\nb", "a, b]", "\x00\x7f"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if !utf8.ValidString(text) {
			t.Skip()
		}
		value := &Node{Kind: Scalar, Name: text, Text: text}
		list := &Node{Kind: List, Name: text + "s", Children: []*Node{value}}
		root := &Node{Kind: Mapping, Children: []*Node{{Kind: List, Name: "all", Children: []*Node{{Kind: Mapping, Children: []*Node{list, value}}}}}}
		asYAML, err := root.YAML()
		if err != nil {
			t.Fatal(err)
		}
		for _, file := range [][]byte{asYAML, root.JSON()} {
			decoded, err := textfile.Decode(file)
			if err != nil {
				t.Fatal(err)
			}
			documents, err := Read(decoded, new(Budget))
			if err != nil || len(documents) != 1 || string(documents[0].JSON()) != string(root.JSON()) {
				t.Fatalf("%q did not come back from:\n%s\n%v", text, strings.TrimSpace(decoded), err)
			}
		}
	})
}
