package token

import (
	"cmp"
	"context"
	"iter"
	"slices"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/policy"
	"github.com/sluice-vault/sluice/storage"
)

const (
	// maxResolvedBytes bounds the values in a reply as they are sent. One large value can appear many times.
	maxResolvedBytes = 64 << 20
	// largeAtOnce is how many large tokens are read together.
	largeAtOnce = 16
)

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

	answers := newAnswers(request.Tokens)
	found, err := s.store.PeekTokens(ctx, answers.distinct)
	if err != nil {
		return nil, err
	}
	if unknown := len(answers.distinct) - len(found); unknown > 0 {
		entry := call.Trail.Open(audit.Resolve, audit.Tokens)
		entry.Outcome, entry.Results = audit.Denied, unknown
	}
	groups, err := s.resolveByPolicy(ctx, call, purposes, found, answers)
	if err := release(ctx, call, groups, err); err != nil {
		return nil, err
	}
	return answers.reply(call.Withheld()), nil
}

// resolveByPolicy returns the groups that have yet to be released.
func (s *Service) resolveByPolicy(
	ctx context.Context, call *policy.Call, purposes []*catalog.Purpose, found []storage.PeekedToken, answers *answers,
) (groups []*resolution, err error) {
	slices.SortFunc(found, func(a, b storage.PeekedToken) int {
		return cmp.Or(cmp.Compare(a.Meaning.Policy, b.Meaning.Policy), ident.Compare(a.Meaning.User, b.Meaning.User))
	})
	for slot, tokens := range runs(found, func(token *record.Token) record.Slot { return token.Meaning.Policy }) {
		tokenPolicy, exists := catalog.InSlot[*catalog.Policy](call.Catalog, slot)
		if !exists {
			continue
		}
		rules := catalog.Rules{Own: tokenPolicy}.For(purposes)
		group := &resolution{Service: s, call: call, pass: call.Open(tokenPolicy, &rules), view: call.View(rules.Purposes), answers: answers}
		if err := group.resolve(ctx, tokens); err == nil {
			groups = append(groups, group)
		} else if err := group.pass.Conclude(err); err != nil { // A limit is silent, and leaves the others alone.
			return groups, err
		}
	}
	return groups, nil
}

// runs parts tokens that are sorted by a key into those of each key.
func runs[Key comparable](tokens []storage.PeekedToken, keyOf func(*record.Token) Key) iter.Seq2[Key, []storage.PeekedToken] {
	return func(yield func(Key, []storage.PeekedToken) bool) {
		for len(tokens) > 0 {
			key, end := keyOf(tokens[0].Token), 1
			for end < len(tokens) && keyOf(tokens[end].Token) == key {
				end++
			}
			if !yield(key, tokens[:end]) {
				return
			}
			tokens = tokens[end:]
		}
	}
}

// release lets the groups' values go out together, unless the call has failed
// or fails here. It returns the error that the caller may see.
func release(ctx context.Context, call *policy.Call, groups []*resolution, failure error) error {
	if failure == nil && len(groups) > 0 {
		for _, group := range groups {
			group.pass.Stage(group.reached, nil)
		}
		failure = call.Release(ctx)
	}
	shown := failure
	for _, group := range groups {
		shown = group.pass.Conclude(failure)
	}
	return shown
}

// Refused tells the lockouts of the tokens' policies of a request that a spent budget turned away.
func (s *Service) Refused(ctx context.Context, call *policy.Call, request ResolveRequest) error {
	locksOut := func(p *catalog.Policy) bool { return p.Lockout.AfterRefusals > 0 }
	if len(request.Tokens) > MaxBatch || call.LockedOut() || !slices.ContainsFunc(catalog.All[*catalog.Policy](call.Catalog), locksOut) {
		return nil
	}
	found, err := s.store.PeekTokens(ctx, newAnswers(request.Tokens).distinct)
	for _, token := range found {
		if tokenPolicy, exists := catalog.InSlot[*catalog.Policy](call.Catalog, token.Meaning.Policy); exists {
			call.Refused(&catalog.Rules{Own: tokenPolicy}, true)
		}
	}
	return err
}
