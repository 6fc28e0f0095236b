package storage

import "context"

// A write above either of these is a bulk write.
const (
	smallWriteRows  = 32
	smallWriteBytes = 256 << 10
)

// takeBulkTurn lets a node's bulk writes run one at a time. However many wait, a
// small write then waits for one at the most, and finds a connection free.
func (s *Store) takeBulkTurn(ctx context.Context, rows, bytes int) (done func(), err error) {
	if rows <= smallWriteRows && bytes <= smallWriteBytes {
		return func() {}, nil
	}
	select {
	case s.bulkTurn <- struct{}{}:
		return func() { <-s.bulkTurn }, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}
