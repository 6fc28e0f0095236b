package web

import (
	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/text/jsonin"
	"github.com/sluice-vault/sluice/token"
)

type resolveCall struct {
	Tokens   jsonin.Texts                    `json:"tokens"`
	Purposes []catalog.Ref[*catalog.Purpose] `json:"purposes"`
	clientContext
}

func (in resolveCall) request() token.ResolveRequest {
	return token.ResolveRequest{Tokens: in.Tokens, Purposes: in.Purposes}
}

type resolvedTokens []token.Resolved

type createdToken struct {
	Token string `json:"data"`
}

type tokenList struct {
	Tokens []string `json:"tokens"`
}

type oneToken struct {
	Token string `json:"token"`
}

func (s *server) tokenRoutes() []route {
	return []route{
		on("POST /tokenizer/tokens", auth.Tokens, "Create a token", s.createToken).reading().created(),
		on("DELETE /tokenizer/tokens", auth.Tokens, "Delete a token", s.deleteToken).withQuery("token"),
		on("POST /tokenizer/tokens/actions/resolve", auth.Data, "Resolve tokens to their values", s.resolveTokens).reading(),
		on("POST /tokenizer/tokens/actions/lookup", auth.Tokens, "Find the tokens of a value", s.lookUpTokens).reading(),
		on("POST /tokenizer/tokens/actions/lookuporcreate", auth.Tokens, "Find or create a token for each value", s.lookUpOrCreateTokens).reading(),
		on("POST /tokenizer/tokens/actions/inspect", auth.Tokens, "Describe a token", s.inspectToken).reading(),
	}
}

func (s *server) createToken(r *request, in token.Request) (created createdToken, err error) {
	created.Token, err = s.tokens.Create(r.ctx, r.call, in)
	return created, err
}

func (s *server) deleteToken(r *request, _ none) (none, error) {
	query, err := r.query()
	if err != nil {
		return none{}, err
	}
	return none{}, s.tokens.Delete(r.ctx, r.askedToken(query.Get("token")))
}

func (s *server) resolveTokens(r *request, in resolveCall) (resolvedTokens, error) {
	return s.tokens.Resolve(r.ctx, r.call, in.request())
}

func (s *server) lookUpTokens(r *request, in token.Request) (found tokenList, err error) {
	if found.Tokens, err = s.tokens.Lookup(r.ctx, r.catalog, in); err == nil && r.call.LockedOut() {
		found.Tokens, r.trail.Entries[0].Outcome, r.trail.Entries[0].Results = []string{}, audit.Denied, 0
	}
	return found, err
}

func (s *server) lookUpOrCreateTokens(r *request, in token.BatchRequest) (found tokenList, err error) {
	found.Tokens, err = s.tokens.LookupOrCreate(r.ctx, r.call, in)
	return found, err
}

func (s *server) inspectToken(r *request, in oneToken) (token.Inspection, error) {
	return s.tokens.Inspect(r.ctx, r.catalog, r.askedToken(in.Token))
}
