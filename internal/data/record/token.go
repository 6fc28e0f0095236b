package record

import (
	"fmt"

	"github.com/sluice-vault/sluice/internal/data/binenc"
	"github.com/sluice-vault/sluice/internal/data/ident"
)

// Token is a text that stands for a value.
type Token struct {
	ID      ident.ID
	Text    string
	Meaning Meaning
	Created Instant
	Expires Instant
	// Column is where an accessor first read the value. It is 0 for a service's token, and one of the first release.
	Column Slot
}

// Meaning is what a token stands for, and under which rules. Tokens of one
// meaning can replace each other.
type Meaning struct {
	Transformer Slot
	Policy      Slot
	// User and Column are set for a token by reference.
	User   ident.ID
	Column Slot
	// Value is the value, for a token by value. For a reference into an array
	// it is a hash that tells which element is meant.
	Value string
}

// Origin tells the record that a token was minted from apart from a later user's of the same id.
type Origin struct {
	Stamp   int64
	Created Instant
}

// AppendTo encodes the meaning.
func (m Meaning) AppendTo(w binenc.Writer) binenc.Writer {
	return w.Int(int64(m.Transformer)).Int(int64(m.Policy)).ID(m.User).Int(int64(m.Column)).Text(m.Value)
}

// Encode returns the token's stored form.
func (t *Token) Encode() []byte {
	w := make(binenc.Writer, 0, 64+len(t.Text)+len(t.Meaning.Value))
	w = t.Meaning.AppendTo(w.Int(format).ID(t.ID).Text(t.Text).Int(int64(t.Created)).Int(int64(t.Expires)))
	if t.Column != 0 {
		w = w.Int(int64(t.Column))
	}
	return w
}

// DecodeToken reads what Encode wrote.
func DecodeToken(data []byte) (*Token, error) {
	r := binenc.NewReader(data)
	if found := r.Int(); found != format {
		return nil, fmt.Errorf("unknown token format %d", found)
	}
	token := &Token{
		ID: r.ID(), Text: r.Text(), Created: Instant(r.Int()), Expires: Instant(r.Int()),
		Meaning: Meaning{Transformer: Slot(r.Int()), Policy: Slot(r.Int()), User: r.ID(), Column: Slot(r.Int()), Value: r.Text()},
	}
	if r.More() {
		token.Column = Slot(r.Int())
	}
	return token, r.Err()
}
