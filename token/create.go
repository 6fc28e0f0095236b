package token

import (
	"context"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/datatype"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/policy"
)

const (
	// MaxBatch is the most tokens that one request can resolve or create.
	MaxBatch = 1000
	// maxFound is the most tokens that a look-up returns.
	maxFound = 10_000
)

// Request names a value, and the rules of its tokens.
type Request struct {
	Data        string                            `json:"data"`
	Transformer catalog.Ref[*catalog.Transformer] `json:"transformer_rid"`
	Policy      catalog.Ref[*catalog.Policy]      `json:"access_policy_rid"`
	// TTLSeconds is how long a new token lives. 0 leaves that to the transformer.
	TTLSeconds int64 `json:"ttl_seconds"`
}

func (r Request) order(snapshot *catalog.Snapshot) (order Order, err error) {
	order = Order{Value: r.Data, ttlSeconds: r.TTLSeconds}
	if order.Transformer, err = r.Transformer.Find(snapshot); err != nil {
		return order, fault.In(err, "transformer_rid")
	}
	if order.Transformer.Type != catalog.TokenizeByValue {
		return order, fault.Invalid.New("transformer_rid: %s has the type %s, and must have %s",
			catalog.Label(order.Transformer), order.Transformer.Type, catalog.TokenizeByValue)
	}
	if order.Policy, err = r.Policy.Find(snapshot); err != nil {
		return order, fault.In(err, "access_policy_rid")
	}
	if r.Data == "" { // It would resolve to what a failure looks like.
		return order, fault.Invalid.New("data: is required")
	}
	if len(r.Data) > datatype.MaxValueBytes {
		return order, fault.Invalid.New("data: is longer than %d MiB", datatype.MaxValueBytes>>20)
	}
	if input := order.Transformer.Input.To.Values; input != nil {
		if _, err := input.Parse(r.Data); err != nil {
			return order, fault.In(err, "data")
		}
		order.Value = input.Tidy(r.Data)
	}
	return order, fault.In(catalog.CheckTokenTTL(r.TTLSeconds), "ttl_seconds")
}

// Create makes a token by value.
func (s *Service) Create(ctx context.Context, call *policy.Call, request Request) (string, error) {
	entry := call.Trail.Open(audit.Tokenize, audit.Tokens)
	order, err := request.order(call.Catalog)
	if err != nil {
		return "", err
	}
	tokens, err := s.mintAsked(ctx, call, entry, []Order{order})
	if err != nil {
		return "", err
	}
	return tokens[0], nil
}

// Lookup returns the tokens that stand for a value, oldest first.
func (s *Service) Lookup(ctx context.Context, snapshot *catalog.Snapshot, request Request) ([]string, error) {
	entry := audit.From(ctx).Open(audit.Lookup, audit.Tokens)
	order, err := request.order(snapshot)
	if err != nil {
		return nil, err
	}
	found, err := s.store.TokensMeaning(ctx, order.meaning(), maxFound)
	entry.Results = len(found)
	return found, err
}

// BatchRequest is many Requests, as lists of one length.
type BatchRequest struct {
	Data         []string                            `json:"data"`
	Transformers []catalog.Ref[*catalog.Transformer] `json:"transformer_rids"`
	Policies     []catalog.Ref[*catalog.Policy]      `json:"access_policy_rids"`
	TTLSeconds   int64                               `json:"ttl_seconds"`
}

// LookupOrCreate returns one token for each value: its oldest, or else a new one.
func (s *Service) LookupOrCreate(ctx context.Context, call *policy.Call, batch BatchRequest) ([]string, error) {
	entry := call.Trail.Open(audit.Tokenize, audit.Tokens)
	if len(batch.Data) > MaxBatch {
		return nil, fault.Invalid.New("data: has more than %d values", MaxBatch)
	}
	if len(batch.Transformers) != len(batch.Data) || len(batch.Policies) != len(batch.Data) {
		return nil, fault.Invalid.New("data, transformer_rids and access_policy_rids must have the same length")
	}
	orders := make([]Order, len(batch.Data))
	for i, data := range batch.Data {
		var err error
		if orders[i], err = (Request{data, batch.Transformers[i], batch.Policies[i], batch.TTLSeconds}).order(call.Catalog); err != nil {
			return nil, fault.In(err, "item %d", i)
		}
		orders[i].reuse = true
	}
	return s.mintAsked(ctx, call, entry, orders)
}

// mintAsked tells even of a silent lockout, since a mint has no answer for "nothing matched".
func (s *Service) mintAsked(ctx context.Context, call *policy.Call, entry *audit.Entry, orders []Order) ([]string, error) {
	if call.LockedOut() {
		entry.Outcome = audit.Denied
		return nil, policy.ErrLockedOut
	}
	entry.Results = len(orders)
	return s.Mint(ctx, call, orders)
}
