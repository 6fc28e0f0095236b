package storage

import (
	"time"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/data/record"
)

const (
	actionFailover audit.Action = "failover"
	// auditIDsPerFailover is more entries than a replica can be behind.
	auditIDsPerFailover = 1_000_000_000
)

// markFailover adds an entry if the database may have lost the end of the chain. It
// skips the ids that were lost too, since readers have seen them and would pass over new ones.
func (s *Store) markFailover(tx session, end chainPoint, at time.Time) (chainPoint, error) {
	_, failovers, err := s.db.failovers(tx)
	if err != nil {
		return end, err
	}
	if failovers > 0 {
		if err := tx.exec(`UPDATE store_timeline SET timeline = timeline + ?`, failovers); err != nil {
			return end, err
		}
	} else if end.id >= s.appends.reached || end.link == brokenLink {
		return end, nil
	}
	next := max(max(s.appends.reached, end.id)+auditIDsPerFailover, sinceEpoch().Microseconds())
	gap := &block{count: next - end.id, oldest: record.At(at), newest: record.At(at)}
	if end, err = s.appendBlock(tx, end, gap, nil); err != nil {
		return end, err
	}
	mark := []*audit.Entry{{
		Time: at, Action: actionFailover, Resource: auditedStore(), Outcome: audit.Allowed, Count: 1,
		Notes: []string{"the database failed over or was set back, so entries just before this one may be lost"},
	}}
	return s.appendBlock(tx, end, blockOf(mark), mark)
}
