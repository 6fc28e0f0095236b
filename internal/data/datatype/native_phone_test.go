package datatype

import (
	"math/rand/v2"
	"testing"
)

func TestAPhoneNumberIsWhatItsPatternSays(t *testing.T) {
	const characters = "0123456789012345678901234567890123456789  --.+(/x"
	random, accepted := rand.New(rand.NewPCG(1, 2)), 0
	for range 50_000 {
		text := make([]byte, random.IntN(22))
		for i := range text {
			text[i] = characters[random.IntN(len(characters))]
		}
		want := phonePattern.Match(text)
		if isPhoneNumber(string(text)) != want {
			t.Fatalf("%q: want %t", text, want)
		} else if want {
			accepted++
		}
	}
	if accepted < 1000 {
		t.Errorf("only %d of the texts were numbers", accepted)
	}
}
