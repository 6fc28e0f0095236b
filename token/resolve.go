package token

import (
	"context"
	"maps"
	"slices"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/datatype"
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

	found, err := s.store.PeekTokens(ctx, request.Tokens)
	if err != nil {
		return nil, err
	}
	answers := newAnswers(request.Tokens)
	if unknown := len(answers.asked) - len(found); unknown > 0 {
		entry := call.Trail.Open(audit.Resolve, audit.Tokens)
		entry.Outcome, entry.Results = audit.Denied, unknown
	}
	groups, err := s.resolveByPolicy(ctx, call, purposes, found, answers)
	if err := release(ctx, call, groups, err); err != nil {
		return nil, err
	}
	if call.Withheld() {
		clear(answers.values)
	}
	resolved := make([]Resolved, len(request.Tokens))
	for i, token := range request.Tokens {
		resolved[i] = Resolved{Data: answers.values[token], Token: token}
	}
	return resolved, nil
}

// resolveByPolicy returns the groups that have yet to be released.
func (s *Service) resolveByPolicy(
	ctx context.Context, call *policy.Call, purposes []*catalog.Purpose, found map[string]storage.PeekedToken, answers *answers,
) (groups []*resolution, err error) {
	byPolicy := map[record.Slot][]storage.PeekedToken{}
	for _, token := range found {
		byPolicy[token.Meaning.Policy] = append(byPolicy[token.Meaning.Policy], token)
	}
	for _, slot := range slices.Sorted(maps.Keys(byPolicy)) {
		tokenPolicy, exists := catalog.InSlot[*catalog.Policy](call.Catalog, slot)
		if !exists {
			continue
		}
		rules := catalog.Rules{Own: tokenPolicy}.For(purposes)
		group := &resolution{Service: s, call: call, pass: call.Open(tokenPolicy, &rules), view: call.View(rules.Purposes), answers: answers}
		if err := group.resolve(ctx, byPolicy[slot]); err == nil {
			groups = append(groups, group)
		} else if err := group.pass.Conclude(err); err != nil { // A limit is silent, and leaves the others alone.
			return groups, err
		}
	}
	return groups, nil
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
	found, err := s.store.PeekTokens(ctx, request.Tokens)
	for _, token := range found {
		if tokenPolicy, exists := catalog.InSlot[*catalog.Policy](call.Catalog, token.Meaning.Policy); exists {
			call.Refused(&catalog.Rules{Own: tokenPolicy}, true)
		}
	}
	return err
}

// answers is the values of a reply so far.
type answers struct {
	// asked is how often the request lists each token.
	asked  map[string]int
	values map[string]string
	// size is that of the values as they are sent, and held that of each once.
	size, held int
}

func newAnswers(tokens []string) *answers {
	a := &answers{asked: make(map[string]int, len(tokens)), values: make(map[string]string, len(tokens))}
	for _, token := range tokens {
		a.asked[token]++
	}
	return a
}

func (a *answers) add(token, value string) error {
	if a.size += a.asked[token] * datatype.QuotedLen(value); a.size > maxResolvedBytes {
		return fault.Invalid.New("tokens: their values hold more than %d MiB; ask for fewer", maxResolvedBytes>>20)
	}
	a.values[token], a.held = value, a.held+len(value)
	return nil
}
