package token

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/script"
	"github.com/sluice-vault/sluice/policy"
)

// maxResolvedBytes bounds a reply, in which one large value can appear many times.
const maxResolvedBytes = 64 << 20

// ResolveRequest asks for the values of tokens.
type ResolveRequest struct {
	Tokens   []string                        `json:"tokens"`
	Purposes []catalog.Ref[*catalog.Purpose] `json:"purposes"`
}

// Resolved is a token and its value. Data is empty if the token is unknown,
// denied or limited: the caller cannot tell which.
type Resolved struct {
	Data  string `json:"data"`
	Token string `json:"token"`
}

// Resolve returns one item for each token, in the request's order.
func (s *Service) Resolve(ctx context.Context, call *policy.Call, request ResolveRequest) ([]Resolved, error) {
	if len(request.Tokens) > MaxBatch {
		return nil, fault.Invalid.New("tokens: has more than %d tokens", MaxBatch)
	}
	purposes, err := catalog.FindAll(call.Catalog, "purposes", request.Purposes)
	if err != nil {
		return nil, err
	}
	found, err := s.store.Tokens(ctx, request.Tokens)
	if err != nil {
		return nil, err
	}
	byPolicy := map[record.Slot][]*record.Token{}
	for _, token := range found {
		byPolicy[token.Meaning.Policy] = append(byPolicy[token.Meaning.Policy], token)
	}

	values := make(map[string]string, len(found))
	for _, slot := range slices.Sorted(maps.Keys(byPolicy)) {
		tokenPolicy, exists := catalog.InSlot[*catalog.Policy](call.Catalog, slot)
		if !exists {
			continue
		}
		rules := catalog.Rules{Own: tokenPolicy}.For(purposes)
		group := resolution{Service: s, call: call, pass: call.Open(tokenPolicy, &rules), view: call.View(rules.Purposes), values: values}
		if err := group.pass.Conclude(group.resolve(ctx, byPolicy[slot])); err != nil {
			return nil, err
		}
		if call.Withheld() {
			clear(values)
			break
		}
	}

	resolved, size := make([]Resolved, len(request.Tokens)), 0
	for i, token := range request.Tokens {
		resolved[i] = Resolved{Data: values[token], Token: token}
		if size += len(resolved[i].Data); size > maxResolvedBytes {
			return nil, fault.Invalid.New("tokens: their values hold more than %d MiB; ask for fewer", maxResolvedBytes>>20)
		}
	}
	return resolved, nil
}

func isScriptFailure(err error) bool {
	_, failed := errors.AsType[*script.Failure](err)
	return failed
}

// resolution resolves the tokens of one policy into values.
type resolution struct {
	*Service
	call   *policy.Call
	pass   *policy.Pass
	view   *record.View
	values map[string]string
}

// resolve goes on past a script's failure, which leaves its own tokens unresolved.
func (r resolution) resolve(ctx context.Context, tokens []*record.Token) error {
	if err := r.pass.Admit(ctx); err != nil {
		return err
	}
	if err := r.pass.Within(len(tokens)); err != nil {
		return err
	}
	byUser := map[ident.ID][]*record.Token{} // Tokens by value are under the nil id.
	for _, token := range tokens {
		byUser[token.Meaning.User] = append(byUser[token.Meaning.User], token)
	}
	for user, tokens := range byUser {
		if err := r.resolveFor(ctx, user, tokens); err != nil && !isScriptFailure(err) {
			return err
		}
	}
	var released []ident.ID
	for _, token := range tokens {
		if r.values[token.Text] != "" {
			released = append(released, cmp.Or(token.Meaning.User, token.ID))
		}
	}
	return r.pass.Release(ctx, released)
}

func (r resolution) resolveFor(ctx context.Context, user ident.ID, tokens []*record.Token) (err error) {
	var view *record.View
	if !user.IsNil() {
		// With no purpose named, nothing is consented.
		if view = r.view; len(view.Purposes) == 0 {
			return nil
		}
		if view.Record, err = r.store.User(ctx, user); view.Record == nil || view.Record.Gone {
			return err
		}
	}
	if permitted, err := r.pass.Permits(ctx, view); !permitted {
		return err
	}
	for _, token := range tokens {
		if view == nil {
			r.values[token.Text] = token.Meaning.Value
		} else {
			r.values[token.Text] = r.currentValue(token.Meaning)
		}
	}
	return nil
}

func (r resolution) currentValue(meaning record.Meaning) string {
	column, exists := catalog.InSlot[*catalog.Column](r.call.Catalog, meaning.Column)
	if !exists {
		return ""
	}
	for _, value := range r.view.Values(column.Slot) {
		if !column.IsArray || elementKey(column, value) == meaning.Value {
			return value
		}
	}
	return ""
}
