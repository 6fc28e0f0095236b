package token

import (
	"context"
	"crypto/sha256"
	"errors"
	"time"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/datatype"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/policy"
	"github.com/sluice-vault/sluice/storage"
)

const (
	// maxAttempts is how often a token is generated before a collision is an error.
	maxAttempts = 5
	// One commit saves MaxBatch tokens or this many bytes of values, so that other
	// writes and the audit log get their turn.
	maxCommitBytes = 4 << 20
	maxMintedBytes = 64 << 20
	// discardPatience bounds the clearing up after a failure, so that its caller still gets a reply.
	discardPatience = 20 * time.Second
)

// Order asks for one token.
type Order struct {
	Transformer *catalog.Transformer
	Policy      *catalog.Policy
	Value       string
	// User, Column and Origin say where an accessor read the value.
	User   ident.ID
	Column *catalog.Column
	Origin record.Origin

	reuse      bool
	ttlSeconds int64
}

func (o Order) meaning() record.Meaning {
	meaning := record.Meaning{Transformer: o.Transformer.Slot, Policy: o.Policy.Slot, Value: o.Value}
	if o.Transformer.Type == catalog.TokenizeByReference {
		meaning.User, meaning.Column, meaning.Value = o.User, o.Column.Slot, ""
		if o.Column.IsArray {
			meaning.Value = elementKey(o.Column, o.Value, o.Column.IgnoreCase)
		}
	}
	return meaning
}

// elementKey tells one value of an array from the others, without keeping a copy
// that would outlive it. A composite with an id stays the same value when edited.
func elementKey(column *catalog.Column, value string, caseless bool) string {
	mark := ""
	if id := column.Type.ValueID(value); id != "" && column.Constraints.UniqueID {
		value = id
	} else if caseless {
		value, mark = datatype.CaselessValue(value), "i"
	}
	hash := sha256.Sum256([]byte(value))
	return mark + string(hash[:])
}

// isElement compares as the column did when the key was made. A caseless key is the longer.
func isElement(column *catalog.Column, value, key string) bool {
	return elementKey(column, value, len(key) > sha256.Size) == key
}

// expiry is the end of the shorter of the order's and the transformer's times to live.
func (o Order) expiry(now record.Instant) record.Instant {
	seconds := o.Transformer.TokenTTLSeconds
	if seconds == 0 || o.ttlSeconds > 0 && o.ttlSeconds < seconds {
		seconds = o.ttlSeconds
	}
	if seconds == 0 {
		return record.Never
	}
	return record.At(now.Time().Add(time.Duration(seconds) * time.Second))
}

// Mint makes a token for each order. After a failure none of them is left, but
// for those that are reused, which another call may have been given meanwhile.
func (s *Service) Mint(ctx context.Context, call *policy.Call, orders []Order) ([]string, error) {
	m, now := minting{s, call, orders, make([]storage.NewToken, len(orders)), 0}, record.Now()
	for i, order := range orders {
		m.tokens[i] = storage.NewToken{
			Token: record.Token{ID: ident.New(), Meaning: order.meaning(), Created: now, Expires: order.expiry(now)},
			Reuse: order.reuse || order.Transformer.ReuseToken, Owner: order.User, Origin: order.Origin,
		}
		if order.Column != nil {
			m.tokens[i].Column = order.Column.Slot
		}
		if err := m.generate(ctx, i); err != nil {
			return nil, err
		}
	}
	texts := make([]string, 0, len(orders))
	for len(texts) < len(orders) {
		saved, err := m.saveFrom(ctx, len(texts))
		if err != nil {
			m.discard(ctx, len(texts))
			return nil, err
		}
		texts = append(texts, saved...)
	}
	return texts, nil
}

// minting is one call's new tokens, each at the place of its order.
type minting struct {
	*Service
	call      *policy.Call
	orders    []Order
	tokens    []storage.NewToken
	generated int // bytes
}

func (m *minting) generate(ctx context.Context, i int) (err error) {
	transformer := m.orders[i].Transformer
	if m.tokens[i].Text, err = m.call.TransformColumn(ctx, transformer, m.orders[i].Column, m.orders[i].Value); err != nil {
		return err
	}
	if m.tokens[i].Text == "" {
		return fault.Invalid.New("%s returned an empty token", catalog.Label(transformer))
	}
	if m.generated += len(m.tokens[i].Text); m.generated > maxMintedBytes {
		return fault.Invalid.New("the tokens of %s would hold more than %d MiB; ask for fewer", catalog.Label(transformer), maxMintedBytes>>20)
	}
	return nil
}

// saveFrom saves as many tokens as one commit holds.
func (m *minting) saveFrom(ctx context.Context, first int) ([]string, error) {
	end := first
	for size := 0; end < min(len(m.tokens), first+MaxBatch) && size <= maxCommitBytes; end++ {
		size += len(m.tokens[end].Meaning.Value) + len(m.tokens[end].Text)
	}
	if end < len(m.tokens) { // The call's entry goes with the last, once its outcome is known.
		ctx = audit.With(ctx, &audit.Trail{Actor: m.call.Trail.Actor})
	}
	for attempt := 1; ; attempt++ {
		texts, err := m.store.SaveTokens(ctx, m.tokens[first:end])
		collision, collided := errors.AsType[*storage.CollisionError](err)
		if !collided {
			return texts, err
		}
		if attempt == maxAttempts {
			return nil, fault.Conflict.New("%s made a token that is already taken, %d times running; it needs more randomness, or reuse_existing_token",
				catalog.Label(m.orders[first+collision.Places[0]].Transformer), maxAttempts)
		}
		for _, place := range collision.Places {
			if err := m.generate(ctx, first+place); err != nil {
				return nil, err
			}
		}
	}
}

// discard takes back the first so many tokens, even if the caller has gone.
func (m *minting) discard(ctx context.Context, saved int) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), discardPatience)
	defer cancel()
	var texts []string
	for _, token := range m.tokens[:saved] {
		if !token.Reuse {
			texts = append(texts, token.Text)
		}
	}
	_ = m.store.DiscardTokens(ctx, texts) // Nobody has seen what is left, and erasure finds it.
}
