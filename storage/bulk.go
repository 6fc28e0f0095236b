package storage

import (
	"context"

	"github.com/sluice-vault/sluice/internal/audit"
)

func isBulk(rows, bytes int) bool { return rows > smallWriteRows || bytes > smallWriteBytes }

// takeBulkTurn lets a node's bulk writes run one at a time. However many wait, a
// small write then waits for one at the most, and finds a connection free. Subjects
// take turns, so one's flood delays another by one write.
func (s *Store) takeBulkTurn(ctx context.Context, rows, bytes int) (done func(), err error) {
	if !isBulk(rows, bytes) {
		return func() {}, nil
	}
	who := audit.From(ctx)
	turn, err := s.bulkTurn.Take(ctx, who.Issuer+" "+who.Subject, 1)
	return turn.Release, err
}
