package storage

import (
	"context"
	"database/sql"
	"errors"
	"time"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/data/record"
)

// GapCause is why the audit log may lack entries.
type GapCause int

// The causes.
const (
	GapTrimmed GapCause = iota
	GapDamaged
	GapFailover
	GapRestore
)

// longestCall is how long before it is stored an entry can be dated.
const longestCall = time.Minute

// AuditGap is a time for which the log may lack entries. Both ends are inclusive, and From can be zero.
type AuditGap struct {
	Cause       GapCause
	From, Until time.Time
}

func tellsOfGap(e *audit.Entry) bool {
	return e.Action == actionFailover || e.Action == actionRestore || e.Action == audit.Damaged
}

// AuditGaps returns the gaps that can be found without reading the whole log. Damage
// to a run that was summed up before it happened shows to whoever reads that run.
func (s *Store) AuditGaps(ctx context.Context) (gaps []AuditGap, err error) {
	db := s.db.reader(ctx)
	if gaps, err = s.gapAtStart(db); err != nil {
		return nil, err
	}
	tail, err := unsummarized(db)
	if err != nil {
		return nil, err
	}
	runs, err := collect(db.get(`SELECT first_entry, next_entry FROM audit_summaries WHERE has_gap AND first_entry < ? ORDER BY first_entry`, tail.first),
		func(rows scanner) (r run, err error) {
			err = rows.Scan(&r.first, &r.next)
			return r, err
		})
	if err != nil {
		return nil, err
	}
	for _, r := range append(runs, tail) {
		for b, err := range s.blocksIn(ctx, r) {
			if err == nil {
				gaps, err = appendGaps(db, gaps, b)
			}
			if err != nil {
				return nil, err
			}
		}
	}
	return gaps, nil
}

func (s *Store) gapAtStart(db session) ([]AuditGap, error) {
	head, err := s.readHead(db)
	if errors.Is(err, errHeadDamaged) {
		return []AuditGap{{Cause: GapDamaged, Until: time.Now()}}, nil
	} else if err != nil || head.start.id == 1 {
		return nil, err
	}
	if head.trimmed == 0 { // The first release did not keep it.
		head.trimmed = record.Now()
		if err := db.get(`SELECT oldest FROM audit_blocks ORDER BY first_entry LIMIT 1`).scan(&head.trimmed); err != nil && !errors.Is(err, sql.ErrNoRows) {
			return nil, err
		}
	}
	return []AuditGap{{Cause: GapTrimmed, Until: head.trimmed.Time()}}, nil
}

// appendGaps adds those that a block tells of.
func appendGaps(db session, gaps []AuditGap, b *block) ([]AuditGap, error) {
	if b.plain == nil {
		return append(gaps, AuditGap{GapDamaged, b.oldest.Time(), b.newest.Time()}), nil
	}
	marks, err := b.entriesWhere(tellsOfGap)
	if err != nil || len(marks) == 0 {
		return gaps, err
	}
	// What was lost came after the last block that was not. The block that skips ids has the failover's own time.
	var kept record.Instant
	err = db.get(`SELECT newest FROM audit_blocks WHERE first_entry < ? AND entries < ? ORDER BY first_entry DESC LIMIT 1`, b.first, auditIDsPerFailover).scan(&kept)
	if err != nil && !errors.Is(err, sql.ErrNoRows) {
		return nil, err
	}
	for _, mark := range marks {
		gap := AuditGap{Cause: GapDamaged, Until: mark.Time}
		switch mark.Action {
		case actionFailover:
			gap.Cause, gap.Until = GapFailover, mark.Time.Add(longestCall)
		case actionRestore:
			gap.Cause = GapRestore
		}
		if kept != 0 {
			gap.From = min(kept, record.At(mark.Time)).Time().Add(-longestCall)
		}
		gaps = append(gaps, gap)
	}
	return gaps, nil
}

// NewestBlockOf returns a number that changes whenever the log gains an entry of a subject.
func (s *Store) NewestBlockOf(ctx context.Context, subject string) (block int64, err error) {
	err = s.db.reader(ctx).get(`SELECT coalesce(max(block), 0) FROM audit_subjects WHERE digest = ?`, s.subjectDigest(subject)).scan(&block)
	return block, err
}

// LostBlocksOf reports whether any block that held entries of a subject was removed, other than by retention.
func (s *Store) LostBlocksOf(ctx context.Context, subject string) (bool, error) {
	return s.db.reader(ctx).get(`SELECT 1 FROM audit_subjects
		WHERE digest = ? AND (SELECT 1 FROM audit_blocks WHERE first_entry = block) IS NULL LIMIT 1`, s.subjectDigest(subject)).exists()
}
