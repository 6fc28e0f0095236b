package storage

import (
	"context"
	"fmt"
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
	// given receives its text, or that of the older token which serves for it.
	given *string
}

// SaveTokens saves all the tokens or none, and returns the text of each, which
// for a reused one is the older token's.
func (s *Store) SaveTokens(ctx context.Context, tokens []NewToken) ([]string, error) {
	w, texts := &write{tokens: make([]tokenWrite, len(tokens))}, make([]string, len(tokens))
	for i := range tokens {
		digest := s.tokenDigest(tokens[i].Text)
		w.tokens[i] = tokenWrite{&tokens[i], digest, s.meaningDigest(tokens[i].Meaning), s.keys.Seal(tokens[i].Encode(), appendTokenPlace(nil, digest)), &texts[i]}
		w.bytes += len(w.tokens[i].sealed)
	}
	if err := s.commit(ctx, w); err != nil {
		return nil, err
	}
	return texts, nil
}

func (s *Store) writeTokens(tx session, writes []tokenWrite) error {
	if err := s.db.lock(tx, mintLocks(writes)...); err != nil {
		return err
	}
	standing, err := s.reusable(tx, writes)
	if err != nil {
		return err
	}
	if err := insertTokens(tx, writes, standing); err != nil {
		return err
	}
	if err := s.shareWithServices(tx, writes); err != nil {
		return err
	}
	return s.recordOwners(tx, writes)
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
		oldest := `serial` + s.schema.oneOf(`SELECT min(serial) FROM tokens WHERE (expires IS NULL OR expires > ?) AND meaning IN ? GROUP BY meaning`)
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

var intoTokens = insertInto("tokens", "digest", "meaning", "policy_slot", "transformer_slot", "from_user", "expires", "sealed")

// insertTokens stores the tokens that no standing one serves for.
func insertTokens(tx session, writes []tokenWrite, standing map[string]string) error {
	var places []int
	for i, w := range writes {
		older, stands := standing[string(w.meaning)]
		if *w.given = older; stands && w.Reuse {
			continue
		}
		if *w.given, places = w.Text, append(places, i); !stands {
			standing[string(w.meaning)] = w.Text
		}
	}
	inserts, err := sendAllRows(tx, intoTokens, places, func(i int, values []any) []any { return writes[i].appendValues(values) })
	if err != nil {
		return err
	}
	var collided []int
	for _, insert := range inserts {
		if all, err := insert.touchedAll(); err != nil {
			return err
		} else if all {
			continue
		}
		for _, i := range insert.rows {
			if inserted, err := writes[i].insertAgain(tx); err != nil {
				return err
			} else if !inserted {
				collided = append(collided, i)
			}
		}
	}
	if collided != nil {
		return &CollisionError{collided}
	}
	return nil
}

func (w tokenWrite) appendValues(values []any) []any {
	return append(values, w.digest, w.meaning, w.Meaning.Policy, w.Meaning.Transformer, !w.Owner.IsNil(), expiry(w.Expires), w.sealed)
}

// insertAgain is for a token that an insert may have passed over. It can take the text of an expired one that awaits the purge.
func (w tokenWrite) insertAgain(tx session) (bool, error) {
	if err := tx.exec(`DELETE FROM tokens WHERE digest = ? AND coalesce(expires <= ?, FALSE)`, w.digest, record.Now()); err != nil {
		return false, err
	}
	if err := tx.exec(intoTokens[0], w.appendValues(nil)...); err != nil {
		return false, err
	}
	return tx.get(`SELECT 1 FROM tokens WHERE digest = ? AND sealed = ?`, w.digest, w.sealed).exists()
}
