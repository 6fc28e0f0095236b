package keyring

import (
	"crypto/cipher"
	"crypto/rand"
	"encoding/binary"
	"errors"

	"golang.org/x/crypto/chacha20poly1305"
)

// A sealed blob is: format (1 byte), key id (4), nonce (24), ciphertext, tag (16).
// XChaCha20-Poly1305's long nonce can be random at any number of writes.
const (
	formatXChaCha = 1
	nonceStart    = 5
	headerBytes   = nonceStart + chacha20poly1305.NonceSizeX
)

// ErrUnreadable means that a blob was altered, was moved from the place that it
// was sealed for, or was sealed by a key that the ring lacks.
var ErrUnreadable = errors.New("sealed data cannot be opened")

// Seal encrypts with the data key in use. The blob opens only for the same
// place, such as a table's name and a row's id.
func (k *Keyring) Seal(plain, place []byte) []byte {
	keys := k.keys.Load()
	return seal(keys.data[keys.currentData], keys.currentData, plain, place)
}

// Open decrypts what Seal made.
func (k *Keyring) Open(sealed, place []byte) ([]byte, error) {
	return k.AppendOpened(nil, sealed, place)
}

// AppendOpened is Open, into a buffer.
func (k *Keyring) AppendOpened(to, sealed, place []byte) ([]byte, error) {
	if len(sealed) < headerBytes {
		return nil, ErrUnreadable
	}
	aead, known := k.keys.Load().data[binary.BigEndian.Uint32(sealed[1:])]
	if !known {
		return nil, ErrUnreadable
	}
	return open(aead, to, sealed, place)
}

// Mark returns the bytes that every blob sealed by a key starts with.
func Mark(keyID uint32) []byte { return binary.BigEndian.AppendUint32([]byte{formatXChaCha}, keyID) }

func newAEAD(secret []byte) cipher.AEAD {
	aead, err := chacha20poly1305.NewX(secret)
	if err != nil {
		panic(err) // Only a wrong length fails, and every key is made here.
	}
	return aead
}

func seal(aead cipher.AEAD, keyID uint32, plain, place []byte) []byte {
	header := make([]byte, headerBytes, headerBytes+len(plain)+aead.Overhead())
	header[0] = formatXChaCha
	binary.BigEndian.PutUint32(header[1:], keyID)
	rand.Read(header[nonceStart:])
	return aead.Seal(header, header[nonceStart:], plain, place)
}

func open(aead cipher.AEAD, to, sealed, place []byte) ([]byte, error) {
	if len(sealed) < headerBytes || sealed[0] != formatXChaCha {
		return nil, ErrUnreadable
	}
	plain, err := aead.Open(to, sealed[nonceStart:headerBytes], sealed[headerBytes:], place)
	if err != nil {
		return nil, ErrUnreadable
	}
	return plain, nil
}
