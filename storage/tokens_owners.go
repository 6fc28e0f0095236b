package storage

import (
	"context"
	"maps"
	"slices"

	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
)

// sharesOfUsers takes a list of users. Its order holds a planner to the index by user, and its limit keeps that order.
const sharesOfUsers = `SELECT token, user_id FROM token_owners WHERE user_id IN ? ORDER BY user_id LIMIT 9223372036854775807`

func (s *Store) recordOwners(tx session, writes []tokenWrite) error {
	owners := map[ident.ID]record.Origin{}
	for _, w := range writes {
		if w.Owner.IsNil() {
			continue
		}
		owners[w.Owner] = w.Origin
		if err := tx.exec(`INSERT INTO token_owners (token, user_id) SELECT serial, ? FROM tokens WHERE digest = ? ON CONFLICT DO NOTHING`,
			w.Owner, s.tokenDigest(*w.given)); err != nil {
			return err
		}
	}
	return s.disownErased(tx, owners)
}

// disownErased sees that a user who was erased since being read leaves no token
// behind, even if a new user has taken the id.
func (s *Store) disownErased(tx session, owners map[ident.ID]record.Origin) error {
	for ids := range slices.Chunk(slices.SortedFunc(maps.Keys(owners), ident.Compare), maxListed) {
		stamps := make(map[ident.ID]int64, len(ids))
		if err := tx.get(`SELECT id, stamp FROM users WHERE id IN ?`, listOf(ids)).each(func(rows scanner) error {
			var (
				id    ident.ID
				stamp int64
			)
			err := rows.Scan(&id, &stamp)
			stamps[id] = stamp
			return err
		}); err != nil {
			return err
		}
		for _, id := range ids {
			stamp, stays := stamps[id]
			if origin := owners[id]; stays && origin != (record.Origin{}) && stamp != origin.Stamp {
				user, err := s.user(tx, id)
				if err != nil {
					return err
				}
				stays = user != nil && user.Created == origin.Created
			}
			if stays {
				continue
			}
			if _, err := s.disownTokens(tx, id); err != nil {
				return err
			}
		}
	}
	return nil
}

// shareWithServices marks the older tokens that were given for a value that no
// user owns. They are no longer their users' alone, so an erasure leaves them.
func (s *Store) shareWithServices(tx session, writes []tokenWrite) error {
	var digests list
	for _, w := range writes {
		if w.Owner.IsNil() && w.Reuse {
			digests = append(digests, s.tokenDigest(*w.given))
		}
	}
	for digests := range slices.Chunk(digests, maxListed) {
		if err := tx.exec(`UPDATE tokens SET from_user = FALSE WHERE from_user AND digest IN ?`, digests); err != nil {
			return err
		}
	}
	return nil
}

// DiscardTokens deletes tokens that an accessor minted for a call that then failed,
// unless a service has been given them.
func (s *Store) DiscardTokens(ctx context.Context, texts []string) error {
	for texts := range slices.Chunk(texts, maxListed) {
		done, err := s.takeBulkTurn(ctx, len(texts), 0)
		if err != nil {
			return err
		}
		err = s.db.write(ctx, func(tx session) error {
			return tx.exec(`DELETE FROM tokens WHERE from_user AND digest IN ?`, s.tokenDigests(texts))
		})
		if done(); err != nil {
			return err
		}
	}
	return nil
}

// TokenOwners returns those of the users from whom a live token was minted.
func (s *Store) TokenOwners(ctx context.Context, users []ident.ID) (owners []ident.ID, err error) {
	for users := range slices.Chunk(users, maxListed) {
		found, err := column[ident.ID](s.db.reader(ctx).get(`SELECT DISTINCT user_id FROM (`+sharesOfUsers+`) AS shares
			WHERE (SELECT 1 FROM tokens WHERE serial = token AND (expires IS NULL OR expires > ?)) IS NOT NULL`, listOf(users), record.Now()))
		if err != nil {
			return nil, err
		}
		owners = append(owners, found...)
	}
	return owners, nil
}

// disownTokens deletes the tokens that were minted from one user and no other,
// and reports whether the user had a share in any token.
func (s *Store) disownTokens(tx session, user ident.ID) (bool, error) {
	tokens, asked := s.schema.oneOf(`SELECT token FROM (`+sharesOfUsers+`) AS shares`), listOf([]ident.ID{user})
	deleted, err := tx.change(`DELETE FROM tokens WHERE from_user AND serial`+tokens+`
		AND (SELECT 1 FROM token_owners WHERE token = serial AND user_id != ? LIMIT 1) IS NULL`, asked, user)
	if err != nil {
		return false, err
	}
	shared, err := tx.change(`DELETE FROM token_owners WHERE token`+tokens+` AND user_id = ?`, asked, user)
	return deleted || shared, err
}
