package storage

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"slices"

	"github.com/sluice-vault/sluice/internal/data/binenc"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/keyring"
)

// maxTokenBytes bounds what one read of tokens holds in memory.
const maxTokenBytes = 64 << 20

// selectTokens takes the present as its first argument.
const selectTokens = `SELECT serial, digest, sealed FROM tokens WHERE (expires IS NULL OR expires > ?) AND `

// storedToken is a token and its row's number.
type storedToken struct {
	*record.Token
	serial int64
}

func (s *Store) tokenDigest(text string) []byte { return s.tokenDigests([]string{text})[0] }

func (s *Store) tokenDigests(texts []string) list {
	digests, message := make(list, len(texts)), []byte("token")
	all := make([]byte, 0, (len(texts)+1)*keyring.DigestBytes)
	for i, text := range texts {
		message = append(message[:len("token")], text...)
		all = s.keys.AppendDigest(all, message)
		digests[i] = slices.Clip(all[i*keyring.DigestBytes:])
	}
	return digests
}

func (s *Store) meaningDigest(meaning record.Meaning) []byte {
	return s.keys.Digest(meaning.AppendTo(binenc.Writer("meaning")))
}

// tokenReader opens the rows of one read.
func (s *Store) tokenReader() func(scanner) (storedToken, error) {
	var digest, sealed sql.RawBytes
	size, opener := 0, s.opener()
	return func(rows scanner) (token storedToken, err error) {
		if err := rows.Scan(&token.serial, &digest, &sealed); err != nil {
			return token, err
		}
		if size += len(sealed); size > maxTokenBytes {
			return token, fault.Invalid.New("these tokens hold more than %d MiB; ask for fewer", maxTokenBytes>>20)
		}
		if token.Token, err = opener.token(digest, sealed); err != nil {
			return token, fmt.Errorf("token %d: %w", token.serial, err)
		}
		return token, nil
	}
}

// Tokens returns those of the tokens that exist and have not expired, by their text.
func (s *Store) Tokens(ctx context.Context, texts []string) (map[string]*record.Token, error) {
	found := make(map[string]*record.Token, len(texts))
	read := s.tokenReader()
	for texts := range slices.Chunk(texts, maxListed) {
		tokens, err := collect(s.db.reader(ctx).get(selectTokens+`digest IN ?`, record.Now(), s.tokenDigests(texts)), read)
		if err != nil {
			return nil, err
		}
		for _, token := range tokens {
			found[token.Text] = token.Token
		}
	}
	return found, nil
}

// TokensMeaning returns the oldest live tokens that have a meaning.
func (s *Store) TokensMeaning(ctx context.Context, meaning record.Meaning, most int) ([]string, error) {
	// The sum keeps a planner from reading all tokens in their order, in the hope of an early match.
	tokens, err := collect(s.db.reader(ctx).get(selectTokens+`meaning = ? ORDER BY serial + 0 LIMIT ?`, record.Now(), s.meaningDigest(meaning), most), s.tokenReader())
	if err != nil {
		return nil, err
	}
	texts := make([]string, len(tokens))
	for i, token := range tokens {
		texts[i] = token.Text
	}
	return texts, nil
}

// DeleteToken reports whether there was such a token.
func (s *Store) DeleteToken(ctx context.Context, text string) (found bool, err error) {
	digest := s.tokenDigest(text)
	err = s.writeAudited(ctx, func(tx session) error {
		found, err := tx.change(`DELETE FROM tokens WHERE digest = ? AND (expires IS NULL OR expires > ?)`, digest, record.Now())
		if err == nil && !found {
			return sql.ErrNoRows // so that no entry says that it was deleted
		}
		return err
	})
	if errors.Is(err, sql.ErrNoRows) {
		return false, nil
	}
	return err == nil, err
}
