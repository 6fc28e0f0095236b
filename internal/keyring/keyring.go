// Package keyring holds the keys that protect a store, and seals and hashes
// with them.
//
// The master key wraps three kinds of key: data keys, which seal everything
// stored; one index key, which hashes what must be looked up and never rotates;
// and signing keys, for sign-in tokens. The newest key of a kind that is not
// pending is the one in use; all of them open and verify.
package keyring

import (
	"crypto/cipher"
	"crypto/hmac"
	"crypto/sha256"
	"crypto/sha512"
	"errors"
	"hash"
	"strconv"
	"sync"
	"sync/atomic"
)

// Keyring is the unwrapped keys of one store. It is safe for concurrent use.
type Keyring struct {
	keys    atomic.Pointer[keySet]
	loading sync.Mutex // so that older keys never replace newer
	// retired is the signing keys that the ring has held and lost. A failover can bring one back.
	retired map[identity]bool
}

type keySet struct {
	secrets        map[identity][]byte
	data           map[uint32]cipher.AEAD
	signing        map[string][]byte
	index          []byte
	currentData    uint32
	currentSigning string
	// signers is all signing keys in the store, and revived those of them that had been retired.
	signers []identity
	revived []uint32
	hashers sync.Pool
}

// identity is what stays the same when a key is wrapped anew.
type identity struct {
	id      uint32
	created int64
}

func (key Wrapped) identity() identity { return identity{key.ID, key.Created} }

// Load replaces the ring's keys with those that read returns, oldest first. It
// unwraps only those that are new to it, and so outlives a change of master key.
func (k *Keyring) Load(master MasterKey, read func() ([]Wrapped, error)) error {
	k.loading.Lock()
	defer k.loading.Unlock()
	wrapped, err := read()
	if err != nil {
		return err
	}
	keys := &keySet{secrets: map[identity][]byte{}, data: map[uint32]cipher.AEAD{}, signing: map[string][]byte{}}
	for _, key := range wrapped {
		secret, err := k.secretOf(key, master)
		if err != nil {
			return err
		}
		keys.add(key, secret)
	}
	if keys.currentData == 0 || keys.currentSigning == "" || keys.index == nil {
		return errors.New("the store has lost one of its keys; restore it from a backup")
	}
	k.keepRetired(keys)
	keys.hashers.New = func() any { return hmac.New(sha256.New, keys.index) }
	k.keys.Store(keys)
	return nil
}

func signingID(id uint32) string { return strconv.FormatUint(uint64(id), 10) }

// keepRetired keeps a signing key that was retired from verifying or signing again.
func (k *Keyring) keepRetired(next *keySet) {
	held := k.keys.Load()
	if held == nil {
		k.retired = map[identity]bool{}
		return
	}
	for _, key := range held.signers {
		k.retired[key] = k.retired[key] || next.secrets[key] == nil
	}
	for _, key := range next.signers {
		if k.retired[key] {
			delete(next.signing, signingID(key.id))
			next.revived = append(next.revived, key.id)
		}
	}
}

// Revived returns the signing keys that the store has again after they were retired.
func (k *Keyring) Revived() []uint32 { return k.keys.Load().revived }

func (k *Keyring) secretOf(key Wrapped, master MasterKey) ([]byte, error) {
	if held := k.keys.Load(); held != nil && held.secrets[key.identity()] != nil {
		return held.secrets[key.identity()], nil
	}
	return master.unwrap(key)
}

func (keys *keySet) add(key Wrapped, secret []byte) {
	keys.secrets[key.identity()] = secret
	switch key.Role {
	case Data:
		if keys.data[key.ID] = newAEAD(secret); !key.Pending {
			keys.currentData = key.ID
		}
	case Signing:
		id := signingID(key.ID)
		keys.signers = append(keys.signers, key.identity())
		if keys.signing[id] = secret; !key.Pending {
			keys.currentSigning = id
		}
	case Index:
		keys.index = secret
	}
}

// Digest returns a 16-byte keyed hash: equal for equal messages, and otherwise
// meaningless without the index key.
func (k *Keyring) Digest(message []byte) []byte { return k.AppendDigest(nil, message) }

// DigestBytes is the length of a digest.
const DigestBytes = 16

// AppendDigest is Digest, into a buffer. It needs room there for two.
func (k *Keyring) AppendDigest(to, message []byte) []byte {
	hashers := &k.keys.Load().hashers
	hasher := hashers.Get().(hash.Hash)
	defer hashers.Put(hasher)
	hasher.Reset()
	hasher.Write(message)
	return hasher.Sum(to)[:len(to)+DigestBytes]
}

// BackupMAC returns the keyed hash that authenticates backups. Its key is derived
// from the index key by another hash than Digest's, so no stored digest gives it away.
func (k *Keyring) BackupMAC() hash.Hash {
	derive := hmac.New(sha512.New512_256, k.keys.Load().index)
	derive.Write([]byte("sluice backup"))
	return hmac.New(sha256.New, derive.Sum(nil))
}

// SigningKey returns the key that signs new sign-in tokens. Its secret is nil if it is one of Revived.
func (k *Keyring) SigningKey() (id string, secret []byte) {
	keys := k.keys.Load()
	return keys.currentSigning, keys.signing[keys.currentSigning]
}

// VerifyingKey returns a signing key by its id.
func (k *Keyring) VerifyingKey(id string) (secret []byte, ok bool) {
	secret, ok = k.keys.Load().signing[id]
	return secret, ok
}
