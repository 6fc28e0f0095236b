package storage

import (
	"context"
	"errors"
	"slices"

	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
)

// The audit log names a token by its id where it was minted from several users, and the first
// release did so for every token by value. These join such ids to users, while the tokens last.

// TokensOf returns the tokens by value that were minted from a user, by their ids, with the column of each or 0.
func (s *Store) TokensOf(ctx context.Context, user ident.ID) (map[ident.ID]record.Slot, error) {
	tokens := map[ident.ID]record.Slot{}
	from := `FROM (` + sharesOfUsers + `) AS shares` + s.schema.joinByKey("tokens", "serial = token") + `WHERE ` + span{}.clause("token")
	err := s.eachToken(ctx, from, []any{listOf([]ident.ID{user})}, func(token storedToken) {
		if token.Meaning.User.IsNil() {
			tokens[token.ID] = token.Column
		}
	})
	return tokens, err
}

// TokenUsers is whom a token was minted from, and from which column if that is known.
type TokenUsers struct {
	Users  []ident.ID
	Column record.Slot
}

// UsersOfTokens finds the users of the tokens whose ids pass a test. Ids are sealed, so it
// opens every token that has several users, or with singleToo every one that has any.
func (s *Store) UsersOfTokens(ctx context.Context, wanted func(ident.ID) bool, singleToo bool) (map[ident.ID]TokenUsers, error) {
	others := 1
	if singleToo {
		others = 0
	}
	var matched []storedToken
	err := s.eachToken(ctx, `FROM tokens WHERE (SELECT 1 FROM token_owners WHERE token = serial LIMIT 1 OFFSET ?) IS NOT NULL AND `+span{}.clause("serial"),
		[]any{others}, func(token storedToken) {
			if wanted(token.ID) {
				matched = append(matched, storedToken{&record.Token{ID: token.ID, Column: token.Column}, token.serial})
			}
		})
	if err != nil {
		return nil, err
	}
	found := make(map[ident.ID]TokenUsers, len(matched))
	for _, token := range matched {
		users, err := column[ident.ID](s.db.reader(ctx).get(`SELECT user_id FROM token_owners WHERE token = ?`, token.serial))
		if err = errors.Join(err, ctx.Err()); err != nil {
			return nil, err
		}
		found[token.ID] = TokenUsers{users, token.Column}
	}
	return found, nil
}

// eachToken visits the tokens of a query that ends in a span of serials, holding one at a time.
func (s *Store) eachToken(ctx context.Context, from string, args []any, visit func(storedToken)) error {
	for past, read := int64(0), maxListed; read == maxListed; {
		read = 0
		err := s.db.reader(ctx).get(`SELECT serial, digest, sealed `+from, append(slices.Clip(args), past, maxListed)...).each(func(rows scanner) error {
			token, err := s.tokenReader()(rows)
			if read, past = read+1, token.serial; err == nil {
				visit(token)
			}
			return err
		})
		if err = errors.Join(err, ctx.Err()); err != nil {
			return err
		}
	}
	return nil
}
