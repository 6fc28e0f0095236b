package record_test

import (
	"encoding/hex"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
)

var (
	someID = ident.Must("00000000-0000-4000-8000-000000000001")

	someRecord = &record.Record{
		Organization: someID, Created: 1, Updated: 2, Version: 3, Gone: true,
		Live: []record.Value{
			{Column: 1000, Text: "a", Consents: []record.Consent{{Purpose: 10}, {Purpose: 11, Expires: 4}}},
			{Column: 1001, Text: "", Consents: []record.Consent{{Purpose: 10}}},
		},
		SoftDeleted: []record.Value{{Column: 1000, Text: "b", Consents: []record.Consent{{Purpose: 10, Expires: 5}}}},
	}
	someToken = &record.Token{
		ID: someID, Text: "t", Created: 1, Expires: 2,
		Meaning: record.Meaning{Transformer: 3, Policy: 4, User: someID, Column: 5, Value: "v"},
	}
)

// Existing stores hold these bytes, so a change to them needs a new format number.
func TestTheStoredFormsAreFixed(t *testing.T) {
	t.Parallel()
	const id = "00000000000040008000000000000001"
	checkStoredForm(t, someRecord, record.Decode, "02"+id+"02040602"+"04"+"d00f02610414001608"+"d20f00021400"+"02"+"d00f026202140a")
	checkStoredForm(t, someToken, record.DecodeToken, "02"+id+"02740204"+"0608"+id+"0a0276")
}

func TestWithdrawalsFollowTheOlderFields(t *testing.T) {
	t.Parallel()
	user := someRecord.Clone()
	user.Withdrawals.Complete = true
	user.Withdrawals.Add(1000, 11)
	if got, want := hex.EncodeToString(user.Encode()), hex.EncodeToString(someRecord.Encode())+"0204"+"0016"+"d00f16"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	if decoded, err := record.Decode(user.Encode()); err != nil || !cmp.Equal(user, decoded) {
		t.Errorf("got %+v, %v", decoded, err)
	}
	if user.Prune(func(slot record.Slot) bool { return slot != 11 }, 0); len(user.Withdrawals.List) > 0 {
		t.Errorf("%v outlived their purpose", user.Withdrawals.List)
	}
}

type encoder interface{ Encode() []byte }

func checkStoredForm[T encoder](t *testing.T, value T, decode func([]byte) (T, error), want string) {
	t.Helper()
	encoded := value.Encode()
	if got := hex.EncodeToString(encoded); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	if decoded, err := decode(encoded); err != nil || !cmp.Equal(value, decoded) {
		t.Errorf("got %+v, %v", decoded, err)
	}
	for end := range encoded {
		if _, err := decode(encoded[:end]); err == nil {
			t.Errorf("the first %d bytes of a %T were accepted", end, value)
		}
	}
	encoded[0] = 4
	if _, err := decode(encoded); err == nil {
		t.Errorf("a %T in a newer format was accepted", value)
	}
}

func TestDecodedValuesShareNoConsents(t *testing.T) {
	t.Parallel()
	decoded, _ := record.Decode(someRecord.Encode())
	decoded.Live[0].Consents = append(decoded.Live[0].Consents, record.Consent{Purpose: 12})
	if diff := cmp.Diff(someRecord.Live[1], decoded.Live[1]); diff != "" {
		t.Errorf("a consent added to one value reached the next:\n%s", diff)
	}
}

func FuzzDecode(f *testing.F) { fuzzCodec(f, someRecord, record.Decode) }

func FuzzDecodeToken(f *testing.F) { fuzzCodec(f, someToken, record.DecodeToken) }

func fuzzCodec[T encoder](f *testing.F, seed T, decode func([]byte) (T, error)) {
	f.Add(seed.Encode())
	f.Fuzz(func(t *testing.T, data []byte) {
		first, err := decode(data)
		if err != nil {
			return
		}
		if second, err := decode(first.Encode()); err != nil || !cmp.Equal(first, second) {
			t.Errorf("%+v came back as %+v, %v", first, second, err)
		}
	})
}
