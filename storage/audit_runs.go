package storage

import (
	"context"
	"errors"
	"iter"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/data/record"
)

// entriesIn yields the entries of some runs that pass a test, and a stand-in for each block that cannot be read.
func (s *Store) entriesIn(ctx context.Context, runs []run, keep func(*audit.Entry) bool) iter.Seq2[*audit.Entry, error] {
	return func(yield func(*audit.Entry, error) bool) {
		for _, r := range runs {
			for b, err := range s.blocksIn(ctx, r) {
				var entries []*audit.Entry
				if err == nil {
					entries, err = b.entriesWhere(keep)
				}
				if err != nil {
					yield(nil, err)
					return
				}
				for _, entry := range entries {
					if !yield(entry, nil) {
						return
					}
				}
			}
		}
	}
}

// blocksIn yields the blocks of a run. Those that were removed, and not by retention, come as one that cannot be read.
func (s *Store) blocksIn(ctx context.Context, r run) iter.Seq2[*block, error] {
	return func(yield func(*block, error) bool) {
		if err := s.walkRun(ctx, r, func(b *block) bool { return yield(b, nil) }); err != nil {
			yield(nil, err)
		}
	}
}

func (s *Store) walkRun(ctx context.Context, r run, visit func(*block) bool) error {
	db := s.db.reader(ctx)
	// Read first, the head pins an end that the blocks must reach, however the log grows meanwhile.
	head, err := s.readHead(db)
	if err != nil && !errors.Is(err, errHeadDamaged) {
		return err
	} else if err == nil {
		r.next = min(r.next, head.end.id)
	}
	headed, expected, last := err == nil, r.first, record.Instant(0)
	// skipTo reports whether to go on.
	skipTo := func(id int64, at record.Instant) (bool, error) {
		if id <= expected || !headed {
			return true, nil
		}
		now, err := s.readHead(db) // Retention may have moved the start since.
		first := max(expected, now.start.id)
		return err == nil && (id <= first || visit(&block{first: first, count: id - first, oldest: last, newest: at})), err
	}
	for from, more := r.first, true; more; {
		blocks, err := collect(db.get(selectBlocks+`WHERE first_entry >= ? AND first_entry < ? ORDER BY first_entry LIMIT ?`, from, r.next, blocksPerRead), s.readBlock)
		if err = errors.Join(err, ctx.Err()); err != nil {
			return err
		}
		for _, b := range blocks {
			if goOn, err := skipTo(b.first, b.oldest); !goOn || !visit(b) {
				return err
			}
			from, expected, last = b.first+1, b.first+b.count, b.newest
		}
		more = len(blocks) == blocksPerRead
	}
	_, err = skipTo(r.next, record.Now())
	return err
}
