package binenc_test

import (
	"bytes"
	"errors"
	"math"
	"testing"

	"github.com/sluice-vault/sluice/internal/data/binenc"
	"github.com/sluice-vault/sluice/internal/data/ident"
)

func FuzzFieldsRoundTrip(f *testing.F) {
	f.Add(int64(0), "", false)
	f.Add(int64(math.MinInt64), "\x00\xff", true)
	f.Add(int64(math.MaxInt64), "größer", true)
	f.Fuzz(func(t *testing.T, number int64, text string, flag bool) {
		id := ident.New()
		encoded := binenc.Writer{}.Int(number).Text(text).Bool(flag).ID(id)

		r := binenc.NewReader(encoded)
		if r.Int() != number || r.Text() != text || r.Bool() != flag || r.ID() != id || r.Err() != nil {
			t.Errorf("%x does not read back as %d, %q, %t, %s: %v", encoded, number, text, flag, id, r.Err())
		}
		for end := range min(len(encoded), 100) {
			r := binenc.NewReader(encoded[:end])
			if _, _, _, last := r.Int(), r.Text(), r.Bool(), r.ID(); !last.IsNil() || !errors.Is(r.Err(), binenc.ErrDamaged) {
				t.Errorf("cut to %d bytes: got the id %s and the error %v", end, last, r.Err())
			}
		}
	})
}

func TestImpossibleLengthsAreDamage(t *testing.T) {
	t.Parallel()
	for name, data := range map[string][]byte{
		"negative":     binenc.Writer{}.Int(-1).Int(7),
		"past the end": binenc.Writer{}.Int(2).Int(7),
		"huge":         binenc.Writer{}.Int(math.MaxInt64).Int(7),
		"overflowing":  bytes.Repeat([]byte{0xff}, 11),
	} {
		r := binenc.NewReader(data)
		if text, next := r.Text(), r.Int(); text != "" || next != 0 || !errors.Is(r.Err(), binenc.ErrDamaged) {
			t.Errorf("%s: got %q, %d and the error %v", name, text, next, r.Err())
		}
	}
}

func TestTextsDoNotRunTogether(t *testing.T) {
	t.Parallel()
	if a, b := (binenc.Writer{}).Text("ab").Text("c"), (binenc.Writer{}).Text("a").Text("bc"); bytes.Equal(a, b) {
		t.Errorf("both encode as %x", a)
	}
}
