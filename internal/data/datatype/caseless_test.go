package datatype_test

import (
	"testing"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/sluice-vault/sluice/internal/data/datatype"
)

func TestCaselessJoinsEveryCaseAndFormOfACharacter(t *testing.T) {
	t.Parallel()
	for r := range rune(0x20000) {
		text := string(r)
		want := datatype.Caseless(text)
		for _, other := range []string{string(unicode.SimpleFold(r)), norm.NFD.String(text), want} {
			if other != text && datatype.Caseless(other) != want {
				t.Errorf("%+q gives %+q, and %+q gives %+q", text, want, other, datatype.Caseless(other))
			}
		}
	}
}

func TestCaselessGivesWhatStoredIndexesHold(t *testing.T) {
	t.Parallel()
	for text, want := range map[string]string{"Straße": "strasse", "E\u0301": "é", "ΟΣ ος": "οσ οσ", "İı": "i\u0307ı", "Ａ\u200d㎒\u00a0": "amhz ", "Ꭰ": "ꭰ"} {
		if got := datatype.Caseless(text); got != want {
			t.Errorf("%+q gives %+q, want %+q", text, got, want)
		}
	}
}
