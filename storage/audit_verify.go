package storage

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/keyring"
)

// AuditCheck is the result of walking the audit chain.
type AuditCheck struct {
	Intact bool `json:"intact"`
	// Problem is the first thing found wrong.
	Problem string `json:"problem"`
	// The entries from FirstID to LastID were found intact.
	Entries int64 `json:"entries"`
	FirstID int64 `json:"first_id"`
	LastID  int64 `json:"last_id"`
}

// damage is something wrong with the chain, as opposed to with reading it.
type damage struct{ error }

func damaged(format string, args ...any) error { return damage{fmt.Errorf(format, args...)} }

// VerifyAudit checks that no chained entry was changed, removed, added or hidden from searches.
func (s *Store) VerifyAudit(ctx context.Context) (check AuditCheck, err error) {
	err = s.db.snapshot(ctx, func(db session) error {
		head, err := s.readHead(db)
		if err != nil {
			return err
		}
		at := head.start
		for from, more := int64(math.MinInt64), true; more; {
			blocks, err := collect(db.get(selectBlocks+`WHERE first_entry > ? ORDER BY first_entry LIMIT ?`, from, blocksPerRead), s.readBlock)
			if more = len(blocks) == blocksPerRead; err != nil {
				return err
			}
			for _, b := range blocks {
				entries, err := s.checkBlock(db, at, b)
				if err = cmp.Or(ctx.Err(), err); err != nil {
					return err
				}
				if i := slices.IndexFunc(entries, func(e *audit.Entry) bool { return e.Action == audit.Damaged }); i >= 0 {
					return damaged("audit entry %d stands for one that was changed before it was chained", entries[i].ID)
				}
				at, from = s.pointAfter(b), b.first
				check = AuditCheck{Entries: check.Entries + int64(len(entries)), FirstID: head.start.id, LastID: at.id - 1}
			}
		}
		if at != head.end {
			return damaged("the audit entries from %d to %d were removed or replaced", at.id, head.end.id-1)
		}
		return s.checkPending(db)
	})
	if _, broken := errors.AsType[damage](err); broken || errors.Is(err, errHeadDamaged) {
		check.Problem = err.Error()
		return check, nil
	}
	check.Intact = err == nil
	return check, err
}

// checkBlock checks that a block follows a point of the chain, and returns its entries.
func (s *Store) checkBlock(db session, at chainPoint, b *block) ([]*audit.Entry, error) {
	if b.plain == nil {
		return nil, damaged("the audit entries from %d on were changed", b.first)
	}
	before, entries, err := b.decode()
	switch {
	case err != nil:
		return nil, err
	case before.id > at.id:
		return nil, damaged("the audit entries from %d to %d were removed", at.id, before.id-1)
	case before != at:
		return nil, damaged("the audit chain is broken before entry %d", b.first)
	}
	for _, digest := range s.subjectDigests(entries) {
		if found, err := db.get(`SELECT 1 FROM audit_subjects WHERE digest = ? AND block = ?`, digest, b.first).exists(); err != nil {
			return nil, err
		} else if !found {
			return nil, damaged("some audit entries from %d on were hidden from searches by subject", b.first)
		}
	}
	return entries, nil
}

func (s *Store) checkPending(db session) error {
	return db.get(`SELECT sealed FROM audit_pending`).each(func(rows scanner) error {
		_, err := s.openRow(rows, "audit pending")
		if errors.Is(err, keyring.ErrUnreadable) {
			return damaged("an audit entry that has yet to be chained was changed")
		}
		return err
	})
}

// TrimAudit removes a batch of the entries that are older than a time, from the
// start of the chain. It stops at any damage, so as not to cover it up.
func (s *Store) TrimAudit(ctx context.Context, before time.Time) (more bool, err error) {
	var newest record.Instant
	err = s.db.reader(ctx).get(`SELECT newest FROM audit_blocks ORDER BY first_entry LIMIT 1`).scan(&newest)
	if errors.Is(err, sql.ErrNoRows) || err == nil && newest >= record.At(before) {
		return false, nil
	} else if err != nil {
		return false, err
	}
	return true, s.db.writeAlone(ctx, func(tx session) error {
		head, err := s.readHead(tx)
		if err != nil {
			return err
		}
		blocks, err := collect(tx.get(selectBlocks+`ORDER BY first_entry LIMIT ?`, blocksPerRead), s.readBlock)
		if err != nil {
			return err
		}
		for _, b := range blocks {
			if b.newest >= record.At(before) {
				break
			}
			if err := s.dropBlock(tx, head.start, b); err != nil {
				return err
			}
			head.start, head.trimmed = s.pointAfter(b), max(head.trimmed, b.newest)
		}
		if err := tx.exec(`DELETE FROM audit_summaries WHERE first_entry < ? AND next_entry <= ?`, head.start.id, head.start.id); err != nil {
			return err
		}
		return s.writeHead(tx, head)
	})
}

func (s *Store) dropBlock(tx session, at chainPoint, b *block) error {
	entries, err := s.checkBlock(tx, at, b)
	if err != nil {
		return err
	}
	for _, digest := range s.subjectDigests(entries) {
		if err := tx.exec(`DELETE FROM audit_subjects WHERE digest = ? AND block = ?`, digest, b.first); err != nil {
			return err
		}
	}
	if err := keepErasures(tx, unlistedErasures(entries)); err != nil {
		return err
	}
	return tx.exec(`DELETE FROM audit_blocks WHERE first_entry = ?`, b.first)
}
