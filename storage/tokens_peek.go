package storage

import (
	"bytes"
	"context"
	"database/sql"
	"fmt"
	"slices"

	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
)

const (
	// smallTokenBytes is the largest row that a peek opens.
	smallTokenBytes = 2048
	// A token by reference whose text is at most this long is always small.
	shortTextBytes = 1024
)

// PeekedToken is a token, and whom accessors minted it from.
type PeekedToken struct {
	*record.Token
	// Owner is one of those users, or nil if there is none. Shared is set if there are more.
	Owner  ident.ID
	Shared bool
}

// PeekTokens is Tokens for a caller who may not be given the values. What it
// holds is bounded by what that caller sent, since a large token by value comes
// unread: with its text and policy alone, and the nil id. Tokens reads the rest.
func (s *Store) PeekTokens(ctx context.Context, texts []string) (map[string]PeekedToken, error) {
	found := make(map[string]PeekedToken, len(texts))
	var large []PeekedToken
	for texts := range slices.Chunk(texts, maxListed) {
		digests := s.tokenDigests(texts)
		var (
			digest, sealed, owner sql.RawBytes
			shared                bool
			policy                record.Slot
		)
		if err := s.db.reader(ctx).get(`SELECT digest, policy_slot, CASE WHEN length(sealed) <= ? THEN sealed END,
			(SELECT user_id FROM token_owners WHERE token = serial LIMIT 1),
			(SELECT 1 FROM token_owners WHERE token = serial LIMIT 1 OFFSET 1) IS NOT NULL FROM tokens
			WHERE (expires IS NULL OR expires > ?) AND digest IN ?`, smallTokenBytes, record.Now(), digests).each(func(rows scanner) error {
			err := rows.Scan(&digest, &policy, &sealed, &owner, &shared)
			if err != nil {
				return err
			}
			token := PeekedToken{Shared: shared}
			if copy(token.Owner[:], owner); sealed == nil {
				text := texts[slices.IndexFunc(digests, func(asked []byte) bool { return bytes.Equal(asked, digest) })]
				token.Token = &record.Token{Text: text, Meaning: record.Meaning{Policy: policy}}
				large = append(large, token)
				return nil
			}
			if token.Token, err = s.openToken(digest, sealed); err != nil {
				return fmt.Errorf("token %x: %w", digest, err)
			}
			found[token.Text] = token
			return nil
		}); err != nil {
			return nil, err
		}
	}
	for _, unread := range large {
		if found[unread.Text] = unread; len(unread.Text) <= shortTextBytes {
			continue
		}
		whole, err := s.Tokens(ctx, []string{unread.Text})
		if err != nil {
			return nil, err
		}
		if token := whole[unread.Text]; token != nil && !token.Meaning.User.IsNil() {
			found[unread.Text] = PeekedToken{Token: token}
		}
	}
	return found, nil
}
