package storage

import (
	"context"
	"strings"
	"time"

	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/fault"
)

// nodeLease is how long a node on PostgreSQL counts as live after it was last seen.
const nodeLease = 5 * time.Second

// storeFormat is the format that this version writes.
const storeFormat = 2

// Node is a server that has the store open.
type Node struct {
	ID ident.ID
	// Name is for operators.
	Name string
	// SharesCounters is false if the node counts calls in its own memory.
	SharesCounters bool
	// Revision and LockoutStamp are the newest that the node has said are in force on it.
	Revision, LockoutStamp int64
	// Started and Seen are on the database's clock, so nodes' own need not agree.
	Started, Seen time.Time
}

// LiveNodes lists the servers that have the store open, oldest first. On
// PostgreSQL one that was killed stays on the list for up to five seconds.
func (s *Store) LiveNodes(ctx context.Context) ([]Node, error) {
	return s.liveNodes(s.db.reader(ctx))
}

func (s *Store) liveNodes(db session) ([]Node, error) {
	since, err := s.db.liveSince(db)
	if err != nil {
		return nil, err
	}
	return collect(db.get(`SELECT id, name, shares_counters, revision, lockout_stamp, started, seen FROM nodes WHERE seen >= ? ORDER BY started, id`, since),
		func(rows scanner) (node Node, err error) {
			var started, seen record.Instant
			err = rows.Scan(&node.ID, &node.Name, &node.SharesCounters, &node.Revision, &node.LockoutStamp, &started, &seen)
			node.Started, node.Seen = started.Time(), seen.Time()
			return node, err
		})
}

// Enroll makes a node live and sets its Started, unless admit objects to those
// that are live already. Nodes that start together are enrolled one by one.
func (s *Store) Enroll(ctx context.Context, node *Node, admit func(live []Node) error) error {
	return s.db.write(ctx, func(tx session) error {
		if err := s.db.lock(tx, lock{topic: lockNodes}); err != nil {
			return err
		}
		if err := s.db.forgetDeadNodes(tx); err != nil {
			return err
		}
		live, err := s.liveNodes(tx)
		if err != nil {
			return err
		}
		if err := admit(live); err != nil {
			return err
		}
		now, err := s.db.now(tx)
		if err != nil {
			return err
		}
		node.Started = now.Time()
		return saveNode(tx, *node, now)
	})
}

// Renew keeps an enrolled node live, and stores its Revision. A node on
// PostgreSQL must call it every second or so. One on SQLite need not, since it
// is live while it holds the folder.
func (s *Store) Renew(ctx context.Context, node Node) error {
	db := s.db.reader(ctx) // Queued behind other writes, a busy node would pass for a dead one.
	now, err := s.db.now(db)
	if err != nil {
		return err
	}
	return saveNode(db, node, now)
}

func saveNode(db session, node Node, seen record.Instant) error {
	return db.exec(`INSERT INTO nodes (id, name, shares_counters, revision, lockout_stamp, started, seen, format) VALUES (?, ?, ?, ?, ?, ?, ?, ?)
		ON CONFLICT (id) DO UPDATE SET revision = excluded.revision, lockout_stamp = excluded.lockout_stamp, seen = excluded.seen`,
		node.ID, node.Name, node.SharesCounters, node.Revision, node.LockoutStamp, record.At(node.Started), seen, storeFormat)
}

// Withdraw takes a node that is stopping off the list.
func (s *Store) Withdraw(ctx context.Context, node ident.ID) error {
	return s.db.write(ctx, func(tx session) error { return tx.exec(`DELETE FROM nodes WHERE id = ?`, node) })
}

// checkNoNodeOfFormat1 comes before an index that would stop such a node from serving.
func (s *Store) checkNoNodeOfFormat1(tx session) error {
	since, err := s.db.liveSince(tx)
	if err != nil {
		return err
	}
	older, err := column[string](tx.get(`SELECT name FROM nodes WHERE format = 1 AND seen >= ? ORDER BY name`, since))
	if err != nil || len(older) == 0 {
		return err
	}
	return fault.Conflict.New("no index can have range_indexed or ignore_case until these nodes of the first release are replaced: %s", strings.Join(older, ", "))
}
