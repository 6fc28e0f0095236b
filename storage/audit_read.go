package storage

import (
	"cmp"
	"context"
	"iter"
	"math"
	"slices"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/data/record"
)

const blocksPerRead = 16

// Audit yields the chained entries that pass a filter, in the order of their
// ids, past an id if that is not 0.
func (s *Store) Audit(ctx context.Context, filter audit.Filter, past int64, descending bool) iter.Seq2[*audit.Entry, error] {
	matches := filter.Matcher()
	if descending && past == 0 {
		past = math.MaxInt64
	}
	return func(yield func(*audit.Entry, error) bool) {
		for b, err := range s.blocks(ctx, filter, past, descending) {
			var entries []*audit.Entry
			if err == nil && b.plain == nil { // No filter may hide this, and it must not hide the rest.
				if b.first != past && !yield(audit.InPlaceOfDamaged(b.first, b.oldest.Time(), int(b.count)), nil) {
					return
				}
			} else if err == nil {
				_, encoded := b.split()
				entries, err = audit.DecodeWhere(encoded, b.first, filter.Subject, matches)
			}
			if err != nil {
				yield(nil, err)
				return
			}
			if descending {
				slices.Reverse(entries)
			}
			for _, entry := range entries {
				if beyond := entry.ID != past && (entry.ID < past) == descending; beyond && !yield(entry, nil) {
					return
				}
			}
		}
	}
}

// blocks yields the blocks that can hold entries that pass a filter and lie past an id.
func (s *Store) blocks(ctx context.Context, filter audit.Filter, past int64, descending bool) iter.Seq2[*block, error] {
	return func(yield func(*block, error) bool) {
		runs, err := []run{{0, math.MaxInt64}}, error(nil)
		if !filter.Record.IsNil() {
			runs, err = s.runsHolding(ctx, []uint32{fingerprint(filter.Record)})
		}
		from := past
		if descending {
			slices.Reverse(runs)
		} else if err == nil { // The block that holds the id starts at or before it.
			err = s.db.reader(ctx).get(`SELECT coalesce(max(first_entry), 0) - 1 FROM audit_blocks WHERE first_entry <= ?`, past).scan(&from)
		}
		for len(runs) > 0 && err == nil {
			var blocks []*block
			if blocks, err = s.nextBlocks(ctx, filter, runs[0], from, descending); len(blocks) < blocksPerRead {
				runs = runs[1:]
			}
			for _, b := range blocks {
				if err = cmp.Or(err, ctx.Err()); err != nil {
					break
				}
				if from = b.first; !yield(b, nil) {
					return
				}
			}
		}
		if err != nil {
			yield(nil, err)
		}
	}
}

// nextBlocks reads a few of them within one run, past the block that starts at an id.
func (s *Store) nextBlocks(ctx context.Context, filter audit.Filter, within run, from int64, descending bool) ([]*block, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	query, key, args := selectBlocks+`WHERE `, "first_entry", []any(nil)
	if filter.Subject != "" {
		query = selectBlocksFrom + `audit_subjects` + s.schema.joinByKey("audit_blocks", "first_entry = block") + `WHERE digest = ? AND `
		key, args = "block", []any{s.subjectDigest(filter.Subject)}
	}
	if !filter.Since.IsZero() {
		query, args = query+`newest >= ? AND `, append(args, record.At(filter.Since))
	}
	if !filter.Until.IsZero() {
		query, args = query+`oldest <= ? AND `, append(args, record.At(filter.Until))
	}
	if descending {
		query, args = query+key+` >= ? AND `, append(args, within.first, min(from, within.next))
	} else {
		query, args = query+key+` < ? AND `, append(args, within.next, max(from, within.first-1))
	}
	return collect(s.db.reader(ctx).get(query+span{descending: descending}.clause(key), append(args, blocksPerRead)...), s.readBlock)
}
