package token

import (
	"context"
	"crypto/sha256"
	"errors"
	"time"

	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/policy"
	"github.com/sluice-vault/sluice/storage"
)

// maxAttempts is how often a token is generated before a collision is an error.
const maxAttempts = 5

// Order asks for one token.
type Order struct {
	Transformer *catalog.Transformer
	Policy      *catalog.Policy
	Value       string
	// User and Column say where an accessor read the value.
	User   ident.ID
	Column *catalog.Column

	reuse      bool
	ttlSeconds int64
}

func (o Order) meaning() record.Meaning {
	meaning := record.Meaning{Transformer: o.Transformer.Slot, Policy: o.Policy.Slot, Value: o.Value}
	if o.Transformer.Type == catalog.TokenizeByReference {
		meaning.User, meaning.Column, meaning.Value = o.User, o.Column.Slot, ""
		if o.Column.IsArray {
			meaning.Value = elementKey(o.Column, o.Value)
		}
	}
	return meaning
}

// elementKey tells one value of an array from the others, without keeping a copy
// that would outlive it. A composite with an id stays the same value when edited.
func elementKey(column *catalog.Column, value string) string {
	if id := column.Type.ValueID(value); id != "" && column.Constraints.UniqueID {
		value = id
	}
	hash := sha256.Sum256([]byte(value))
	return string(hash[:])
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

// Mint makes a token for each order, all or none.
func (s *Service) Mint(ctx context.Context, call *policy.Call, orders []Order) ([]string, error) {
	if len(orders) == 0 {
		return []string{}, nil
	}
	now := record.Now()
	tokens, unnamed := make([]storage.NewToken, len(orders)), make([]int, len(orders))
	for i, order := range orders {
		unnamed[i] = i
		tokens[i] = storage.NewToken{
			Token: record.Token{ID: ident.New(), Meaning: order.meaning(), Created: now, Expires: order.expiry(now)},
			Reuse: order.reuse || order.Transformer.ReuseToken, Owner: order.User,
		}
	}
	for range maxAttempts {
		for _, i := range unnamed {
			var err error
			if tokens[i].Text, err = call.Transform(ctx, orders[i].Transformer, orders[i].Value); err != nil {
				return nil, err
			}
			if tokens[i].Text == "" {
				return nil, fault.Invalid.New("%s returned an empty token", catalog.Label(orders[i].Transformer))
			}
		}
		texts, err := s.store.SaveTokens(ctx, tokens)
		collision, collided := errors.AsType[*storage.CollisionError](err)
		if !collided {
			return texts, err
		}
		unnamed = collision.Places
	}
	return nil, fault.Conflict.New("%s made a token that is already taken, %d times running; it needs more randomness, or reuse_existing_token",
		catalog.Label(orders[unnamed[0]].Transformer), maxAttempts)
}
