package storage

import (
	"bytes"
	"context"
	"database/sql"
	"fmt"
	"slices"

	"github.com/sluice-vault/sluice/internal/data/record"
)

const (
	// smallTokenBytes is the largest row that a peek opens.
	smallTokenBytes = 2048
	// A token by reference whose text is at most this long is always small.
	shortTextBytes = 1024
)

// PeekTokens is Tokens for a caller who may not be given the values. What it
// holds is bounded by what that caller sent, since a large token by value comes
// unread: with its text and policy alone, and the nil id. Tokens reads the rest.
func (s *Store) PeekTokens(ctx context.Context, texts []string) (map[string]*record.Token, error) {
	found := make(map[string]*record.Token, len(texts))
	var large []*record.Token
	for texts := range slices.Chunk(texts, maxListed) {
		digests := s.tokenDigests(texts)
		list, args := listOf(digests)
		var (
			digest, sealed sql.RawBytes
			policy         record.Slot
		)
		if err := s.db.reader(ctx).get(`SELECT digest, policy_slot, CASE WHEN length(sealed) <= ? THEN sealed END FROM tokens
			WHERE (expires IS NULL OR expires > ?) AND digest IN `+list, append([]any{smallTokenBytes, record.Now()}, args...)...).each(func(rows *sql.Rows) error {
			if err := rows.Scan(&digest, &policy, &sealed); err != nil {
				return err
			}
			if sealed == nil {
				text := texts[slices.IndexFunc(digests, func(asked []byte) bool { return bytes.Equal(asked, digest) })]
				large = append(large, &record.Token{Text: text, Meaning: record.Meaning{Policy: policy}})
				return nil
			}
			token, err := s.openToken(digest, sealed)
			if err != nil {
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
			found[unread.Text] = token
		}
	}
	return found, nil
}
