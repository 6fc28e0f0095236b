package storage

import (
	"context"

	"github.com/sluice-vault/sluice/internal/data/record"
)

// TokenPolicies returns those of the policies that live tokens are bound to.
func (s *Store) TokenPolicies(ctx context.Context, policies []record.Slot) (used []record.Slot, err error) {
	for _, slot := range policies {
		found, err := s.db.reader(ctx).get(`SELECT 1 FROM tokens WHERE policy_slot = ? AND (expires IS NULL OR expires > ?) LIMIT 1`, slot, record.Now()).exists()
		if err != nil {
			return nil, err
		} else if found {
			used = append(used, slot)
		}
	}
	return used, nil
}
