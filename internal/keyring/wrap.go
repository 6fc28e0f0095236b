package keyring

import (
	"crypto/rand"
	"errors"
)

// ErrWrongMasterKey means that the stored keys were wrapped by another master key.
var ErrWrongMasterKey = errors.New("the master key is not the one that this store was made with, or last changed to")

// Role is what a key is for.
type Role string

// The roles of keys.
const (
	Data    Role = "data"
	Index   Role = "index"
	Signing Role = "signing"
)

// Wrapped is a key as it is stored.
type Wrapped struct {
	ID   uint32
	Role Role
	// Pending keeps a new key out of use until every node has learnt it.
	Pending bool
	Sealed  []byte
	// Created tells apart two keys of one id, from before and after a database was set back.
	Created int64
}

// Generate makes a random key.
func (m MasterKey) Generate(id uint32, role Role) Wrapped {
	secret := make([]byte, keyBytes)
	rand.Read(secret)
	return m.wrap(Wrapped{ID: id, Role: role}, secret)
}

// Wraps reports whether this is the master key that a key is wrapped by.
func (m MasterKey) Wraps(key Wrapped) bool {
	_, err := m.unwrap(key)
	return err == nil
}

// Rewrap returns the same key, wrapped by the next master key.
func (m MasterKey) Rewrap(key Wrapped, next MasterKey) (Wrapped, error) {
	secret, err := m.unwrap(key)
	if err != nil {
		return Wrapped{}, err
	}
	return next.wrap(key, secret), nil
}

func (m MasterKey) wrap(key Wrapped, secret []byte) Wrapped {
	key.Sealed = seal(newAEAD(m[:]), key.ID, secret, []byte(key.Role))
	return key
}

func (m MasterKey) unwrap(key Wrapped) ([]byte, error) {
	secret, err := open(newAEAD(m[:]), nil, key.Sealed, []byte(key.Role))
	if err != nil {
		return nil, ErrWrongMasterKey
	}
	return secret, nil
}
