package storage

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
)

// NewToken is a token to save.
type NewToken struct {
	record.Token
	// Reuse takes a live token of the same meaning in its place, if there is one.
	Reuse bool
	// Owner is the user whose value an accessor minted it from, if any.
	Owner ident.ID
	// Origin, if it is set, is the owner's record as it was read.
	Origin record.Origin
}

// CollisionError lists the places of the new tokens whose text is taken.
type CollisionError struct{ Places []int }

func (e *CollisionError) Error() string { return fmt.Sprintf("%d tokens collide", len(e.Places)) }

// tokenWrite is a new token with its encryption done.
type tokenWrite struct {
	*NewToken
	digest, meaning, sealed []byte
}

// SaveTokens saves all the tokens or none, and returns the text of each, which
// for a reused one is the older token's.
func (s *Store) SaveTokens(ctx context.Context, tokens []NewToken) ([]string, error) {
	writes, size := make([]tokenWrite, len(tokens)), 0
	for i := range tokens {
		digest := s.tokenDigest(tokens[i].Text)
		writes[i] = tokenWrite{&tokens[i], digest, s.meaningDigest(tokens[i].Meaning), s.keys.Seal(tokens[i].Encode(), tokenPlace(digest))}
		size += len(writes[i].sealed)
	}
	done, err := s.takeBulkTurn(ctx, len(writes), size)
	if err != nil {
		return nil, err
	}
	defer done()
	var texts []string
	err = s.writeAudited(ctx, func(tx session) error {
		if err := s.db.lock(tx, mintLocks(writes)...); err != nil {
			return err
		}
		standing, err := s.reusable(tx, writes)
		if err != nil {
			return err
		}
		if texts, err = insertTokens(tx, writes, standing); err != nil {
			return err
		}
		if err := s.shareWithServices(tx, writes, texts); err != nil {
			return err
		}
		return s.recordOwners(tx, writes, texts)
	})
	return texts, err
}

// mintLocks gives meanings 256 locks between them, since PostgreSQL has room for only so many.
func mintLocks(writes []tokenWrite) (locks []lock) {
	if slices.ContainsFunc(writes, func(w tokenWrite) bool { return !w.Owner.IsNil() || w.Reuse }) {
		locks = append(locks, lock{topic: lockOwners, shared: true})
	}
	var wanted [256]bool
	for _, w := range writes {
		wanted[w.meaning[0]] = wanted[w.meaning[0]] || w.Reuse
	}
	for part := range int32(len(wanted)) {
		if wanted[part] {
			locks = append(locks, lock{topic: lockMeaning, part: part})
		}
	}
	return locks
}

// reusable returns the text of the oldest live token of each meaning that may be reused, by its digest.
func (s *Store) reusable(tx session, writes []tokenWrite) (map[string]string, error) {
	var meanings list
	for _, w := range writes {
		if w.Reuse {
			meanings = append(meanings, w.meaning)
		}
	}
	texts, now := map[string]string{}, record.Now()
	for meanings := range slices.Chunk(meanings, maxListed) {
		oldest := `serial IN (SELECT min(serial) FROM tokens WHERE (expires IS NULL OR expires > ?) AND meaning IN ? GROUP BY meaning)`
		if err := tx.get(selectTokens+oldest, now, now, meanings).each(func(rows scanner) error {
			token, err := s.tokenReader()(rows)
			if err == nil {
				texts[string(s.meaningDigest(token.Meaning))] = token.Text
			}
			return err
		}); err != nil {
			return nil, err
		}
	}
	return texts, nil
}

// insertTokens stores the tokens that no standing one serves for, and returns the text of each.
func insertTokens(tx session, writes []tokenWrite, standing map[string]string) ([]string, error) {
	texts, inserts := make([]string, len(writes)), map[int]sent{}
	for i, w := range writes {
		older, stands := standing[string(w.meaning)]
		if texts[i] = older; stands && w.Reuse {
			continue
		}
		if texts[i], inserts[i] = w.Text, w.insert(tx); inserts[i].err != nil {
			return nil, inserts[i].err
		}
		if !stands {
			standing[string(w.meaning)] = w.Text
		}
	}
	var collided []int
	for _, i := range slices.Sorted(maps.Keys(inserts)) {
		inserted, err := inserts[i].touched()
		if err == nil && !inserted {
			inserted, err = writes[i].replaceExpired(tx)
		}
		if err != nil {
			return nil, err
		} else if !inserted {
			collided = append(collided, i)
		}
	}
	if collided != nil {
		return nil, &CollisionError{collided}
	}
	return texts, nil
}

func (w tokenWrite) insert(tx session) sent {
	return tx.send(`INSERT INTO tokens (digest, meaning, policy_slot, transformer_slot, from_user, expires, sealed)
		VALUES (?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO NOTHING`,
		w.digest, w.meaning, w.Meaning.Policy, w.Meaning.Transformer, !w.Owner.IsNil(), expiry(w.Expires), w.sealed)
}

// replaceExpired takes the text of an expired token that awaits the purge.
func (w tokenWrite) replaceExpired(tx session) (bool, error) {
	if err := tx.exec(`DELETE FROM tokens WHERE digest = ? AND expires <= ?`, w.digest, record.Now()); err != nil {
		return false, err
	}
	return w.insert(tx).touched()
}
