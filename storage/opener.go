package storage

import (
	"fmt"
	"slices"

	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/keyring"
)

// rowOpener decrypts row after row in the same memory. The decoders copy what they keep.
type rowOpener struct {
	keys         *keyring.Keyring
	place, plain []byte
}

func (s *Store) opener() *rowOpener { return &rowOpener{keys: &s.keys} }

func (o *rowOpener) user(row sealedUser) (user *record.Record, err error) {
	o.place = appendUserPlace(o.place[:0], row.id)
	if o.plain, err = o.keys.AppendOpened(o.plain[:0], row.sealed, o.place); err == nil {
		user, err = record.Decode(o.plain)
	}
	if err != nil {
		return nil, fmt.Errorf("user %s: %w", row.id, err)
	}
	user.ID, user.Stamp = row.id, row.stamp
	return user, nil
}

func (o *rowOpener) token(digest, sealed []byte) (_ *record.Token, err error) {
	o.place = appendTokenPlace(o.place[:0], digest)
	if o.plain, err = o.keys.AppendOpened(o.plain[:0], sealed, o.place); err != nil {
		return nil, err
	}
	return record.DecodeToken(o.plain)
}

func appendUserPlace(to []byte, id ident.ID) []byte { return appendPlace(to, "user", id[:]) }

func appendTokenPlace(to, digest []byte) []byte { return appendPlace(to, "token", digest) }

func appendPlace(to []byte, table string, key []byte) []byte {
	return append(append(slices.Grow(to, len(table)+len(key)), table...), key...)
}
