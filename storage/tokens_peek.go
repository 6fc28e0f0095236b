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
	// Calls for few tokens share queries, and so do those for many, so that the first never wait for the second.
	fewTokens          = 16
	maxSharedLongPeeks = 8
)

// PeekedToken is a token, and whom accessors minted it from.
type PeekedToken struct {
	*record.Token
	// Owner is that user if there is just one, and Shared is set if there are more.
	Owner  ident.ID
	Shared bool
}

// PeekTokens is Tokens, of distinct texts, for a caller who may not be given the values. What it
// holds is bounded by what that caller sent, since a large token by value comes
// unread: with its text and policy alone, and the nil id. Tokens reads the rest.
func (s *Store) PeekTokens(ctx context.Context, texts []string) ([]PeekedToken, error) {
	s.cores.NoteCall()
	found, opener := make([]PeekedToken, 0, len(texts)), s.opener()
	for texts := range slices.Chunk(texts, maxListed) {
		digests := s.tokenDigests(texts)
		err := s.peekRows(ctx, digests, func(row *tokenRow) (err error) {
			token := PeekedToken{Shared: len(row.owner) == len(severalOwners)}
			if !token.Shared {
				copy(token.Owner[:], row.owner)
			}
			if row.sealed == nil {
				token.Token = &record.Token{Text: texts[slices.IndexFunc(digests, row.has)], Meaning: record.Meaning{Policy: record.Slot(row.policy)}}
			} else if token.Token, err = opener.token(row.digest, row.sealed); err != nil {
				return fmt.Errorf("token %x: %w", row.digest, err)
			}
			found = append(found, token)
			return nil
		})
		if err != nil {
			return nil, err
		}
	}
	for i, unread := range found {
		if !unread.ID.IsNil() || len(unread.Text) <= shortTextBytes {
			continue
		}
		whole, err := s.Tokens(ctx, []string{unread.Text})
		if err != nil {
			return nil, err
		}
		if token := whole[unread.Text]; token != nil && !token.Meaning.User.IsNil() {
			found[i] = PeekedToken{Token: token}
		}
	}
	return found, nil
}

// tokenRow is what a peek reads. sealed is nil for a large token.
type tokenRow struct {
	digest, sealed, owner sql.RawBytes
	policy                int64
}

// severalOwners stands in the place of a user's id.
const severalOwners = "+"

func (row *tokenRow) has(digest []byte) bool { return bytes.Equal(digest, row.digest) }

// readTokenRows looks for no token's owner in a store whose accessors mint none.
func (s *Store) readTokenRows(db session, digests list, visit func(*tokenRow) error) error {
	var row tokenRow
	into := []any{&row.digest, &row.policy, &row.sealed, &row.owner}
	return db.get(`SELECT digest, policy_slot, CASE WHEN length(sealed) <= ? THEN sealed END,
		CASE WHEN EXISTS (SELECT 1 FROM token_owners) THEN (
			SELECT CASE WHEN (SELECT 1 FROM token_owners WHERE token = serial LIMIT 1 OFFSET 1) IS NULL THEN user_id ELSE ? END
			FROM token_owners WHERE token = serial LIMIT 1) END
		FROM `+s.schema.listed("tokens", "digest")+` WHERE expires IS NULL OR expires > ?`, smallTokenBytes, []byte(severalOwners), digests, record.Now(),
	).each(func(source scanner) error {
		if err := source.Scan(into...); err != nil {
			return err
		}
		return visit(&row)
	})
}

// tokenLookup is one call's part in a query that several share.
type tokenLookup struct {
	digests list
	rows    []tokenRow
}

func (s *Store) peekRows(ctx context.Context, digests list, visit func(*tokenRow) error) error {
	line := s.shortPeeks
	if len(digests) > fewTokens {
		line = s.longPeeks
	}
	if line == nil {
		return s.readTokenRows(s.db.reader(ctx), digests, visit)
	}
	found := &tokenLookup{digests: digests, rows: make([]tokenRow, 0, len(digests))}
	err := line.Do(ctx, found)
	for i := 0; err == nil && i < len(found.rows); i++ {
		err = visit(&found.rows[i])
	}
	return err
}

func (s *Store) lookUpTokens(ctx context.Context, lookups []*tokenLookup) error {
	ctx, cancel := context.WithTimeout(ctx, replyTimeout)
	defer cancel()
	type wish struct {
		digest []byte
		by     *tokenLookup
	}
	wishes := make([]wish, 0, len(lookups)*len(lookups[0].digests))
	for _, lookup := range lookups {
		for _, digest := range lookup.digests {
			wishes = append(wishes, wish{digest, lookup})
		}
	}
	// Sorting here is quicker than in the database, and lets each row find those who want it.
	slices.SortFunc(wishes, func(a, b wish) int { return bytes.Compare(a.digest, b.digest) })
	digests := make(list, len(wishes))
	for i, wish := range wishes {
		digests[i] = wish.digest
	}
	return s.readTokenRows(s.db.reader(ctx), digests, func(row *tokenRow) error {
		at, _ := slices.BinarySearchFunc(digests, []byte(row.digest), bytes.Compare)
		for sealed, owner := bytes.Clone(row.sealed), bytes.Clone(row.owner); at < len(wishes) && row.has(digests[at]); at++ {
			by := wishes[at].by
			by.rows = append(by.rows, tokenRow{digests[at], sealed, owner, row.policy})
		}
		return nil
	})
}
