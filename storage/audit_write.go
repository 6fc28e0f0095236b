package storage

import (
	"context"
	"database/sql"
	"errors"
	"slices"
	"time"

	"github.com/sluice-vault/sluice/internal/audit"
)

const (
	maxBlockBytes  = 256 << 10
	pendingPerPass = 4 * maxListed
)

// writeAudited commits work together with the entries of the request that it is for.
func (s *Store) writeAudited(ctx context.Context, work func(tx session) error) error {
	return s.audited(ctx, s.db.write, work)
}

func (s *Store) audited(ctx context.Context, write func(context.Context, func(session) error) error, work func(tx session) error) error {
	return audit.From(ctx).Commit(func(entries []*audit.Entry) error { return write(ctx, s.withAudit(entries, work)) })
}

// withAudit seals the entries now, and stores them after the work.
func (s *Store) withAudit(entries []*audit.Entry, work func(tx session) error) func(tx session) error {
	if len(entries) == 0 {
		return work
	}
	sealed := s.keys.Seal(audit.Encode(entries), []byte("audit pending"))
	return func(tx session) error {
		if err := work(tx); err != nil {
			return err
		}
		return tx.exec(`INSERT INTO audit_pending (sealed) VALUES (?)`, sealed)
	}
}

// CommitAudit stores the entries of the context's trail at once.
func (s *Store) CommitAudit(ctx context.Context) error { return s.commit(ctx, new(write)) }

// AppendAudit adds to the chain the entries that writes have committed, and then
// these. After a failure, offer the same ones again: none is stored twice.
func (s *Store) AppendAudit(ctx context.Context, entries []*audit.Entry) error {
	for more := true; more; {
		if len(entries) == 0 {
			if pending, err := s.anyPending(ctx); !pending {
				return err
			}
		}
		var err error
		if more, err = s.appendPass(ctx, entries); err != nil {
			return err
		}
	}
	return nil
}

func (s *Store) anyPending(ctx context.Context) (bool, error) {
	ctx, cancel := context.WithTimeout(ctx, replyTimeout)
	defer cancel()
	return s.db.reader(ctx).get(`SELECT 1 FROM audit_pending ORDER BY serial LIMIT 1`).exists()
}

// appendPass chains one batch of pending entries. Those offered go in the last pass.
func (s *Store) appendPass(ctx context.Context, offered []*audit.Entry) (more bool, err error) {
	s.appends.Lock()
	defer s.appends.Unlock()
	var (
		own  []*audit.Entry
		last receipt
	)
	err = s.db.writeFirst(ctx, func(tx session) error {
		if err := s.db.lock(tx, lock{topic: lockAuditHead}); err != nil {
			return err
		}
		// A head that was sealed by a key this node has yet to learn must not pass for damaged.
		if err := s.loadKeysIn(tx); err != nil {
			return err
		}
		batch, full, err := s.takePending(tx)
		if more = full; err == nil && !more {
			own, err = s.unchained(tx, offered)
			batch = append(batch, own...)
		}
		if err != nil || len(batch) == 0 {
			return err
		}
		slices.SortStableFunc(batch, func(a, b *audit.Entry) int { return a.Time.Compare(b.Time) })
		last, err = s.extendChain(tx, batch)
		return err
	})
	if err == nil && last.block != 0 {
		s.appends.reached = last.end.id
	}
	switch {
	case more:
	case err == nil:
		s.appends.chained = nil
	case errors.Is(err, errInDoubt):
		s.appends.doubted, s.appends.receipt = own, last
	}
	return more, err
}

func (s *Store) takePending(tx session) (entries []*audit.Entry, full bool, err error) {
	taken := 0
	err = tx.get(`DELETE FROM audit_pending WHERE serial`+s.schema.oneOf(`SELECT serial FROM audit_pending ORDER BY serial LIMIT ?`)+` RETURNING sealed`,
		pendingPerPass).each(func(rows scanner) error {
		var sealed sql.RawBytes
		if err := rows.Scan(&sealed); err != nil {
			return err
		}
		taken++
		plain, err := s.keys.Open(sealed, []byte("audit pending"))
		if err != nil {
			// It must not block the log, nor vanish without a trace.
			entries = append(entries, audit.InPlaceOfDamaged(0, time.Now(), 1))
			return nil
		}
		committed, err := audit.Decode(plain, 0)
		entries = append(entries, committed...)
		return err
	})
	return entries, taken == pendingPerPass, err
}

func (s *Store) extendChain(tx session, entries []*audit.Entry) (last receipt, err error) {
	head, err := s.readHead(tx)
	if errors.Is(err, errHeadDamaged) {
		head = chainHead{start: chainPoint{id: 1}, end: chainPoint{link: brokenLink}}
		err = tx.get(`SELECT coalesce(max(first_entry + entries), 1) FROM audit_blocks`).scan(&head.end.id)
	}
	if err == nil {
		head.end, err = s.markFailover(tx, head.end, entries[0].Time)
	}
	for err == nil && len(entries) > 0 {
		count := 0
		for size := 0; count < len(entries) && size < maxBlockBytes; count++ {
			size += entries[count].Size()
		}
		last.block = head.end.id
		head.end, err = s.appendBlock(tx, head.end, blockOf(entries[:count]), entries[:count])
		entries = entries[count:]
	}
	if err != nil {
		return last, err
	}
	last.end = head.end
	return last, s.writeHead(tx, head)
}
