package storage

import (
	"context"
	"database/sql"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"iter"
	"math"
	"slices"
	"sort"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/data/binenc"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/keyring"
)

// An index of the log by record would cost every read a row for each record that it returns.
// So a background job sums up each run of blocks in one sealed row instead: a sorted list of the
// records' fingerprints. A run whose summary is missing or changed is read through, so
// summaries make a search quicker and cannot hide anything from it.

// A run ends at whichever of these it reaches first.
const (
	runBlocks  = 256
	runEntries = 1024
	runRecords = 8192
)

const (
	fingerprintBytes = 4
	summariesAtOnce  = 64
)

// run is the ids of entries from first up to, and without, next. Both are at the edges of blocks.
type run struct{ first, next int64 }

func (r run) place() []byte { return binenc.Writer("audit summary").Int(r.first).Int(r.next) }

// summary is what a run holds.
type summary struct {
	run
	hasGap bool
	// fingerprints is sorted. It is nil if the summary was changed.
	fingerprints []byte
}

// fingerprint mixes all of an id, since those that callers choose can differ in a few bits.
func fingerprint(id ident.ID) uint32 { return crc32.ChecksumIEEE(id[:]) }

// mayHold reports whether the run may mention any of some sorted fingerprints.
func (m summary) mayHold(wanted []uint32) bool {
	if m.fingerprints == nil || m.hasGap {
		return true
	}
	count := len(m.fingerprints) / fingerprintBytes
	at := func(i int) uint32 { return binary.BigEndian.Uint32(m.fingerprints[i*fingerprintBytes:]) }
	for len(wanted) > 0 {
		i := sort.Search(count, func(i int) bool { return at(i) >= wanted[0] })
		if i == count {
			break
		}
		passed, found := slices.BinarySearch(wanted, at(i))
		if found {
			return true
		}
		wanted = wanted[passed:]
	}
	return false
}

// unsummarized returns the end of the log that has no summaries yet.
func unsummarized(db session) (run, error) {
	tail := run{next: math.MaxInt64}
	err := db.get(`SELECT next_entry FROM audit_summaries ORDER BY first_entry DESC LIMIT 1`).scan(&tail.first)
	if errors.Is(err, sql.ErrNoRows) {
		return tail, nil
	}
	return tail, err
}

// SummarizeAudit sums up some of the runs that are full, and reports whether there may be more.
func (s *Store) SummarizeAudit(ctx context.Context) (more bool, err error) {
	db := s.db.reader(ctx)
	tail, err := unsummarized(db)
	if err != nil {
		return false, err
	}
	var blocks, entries int64
	err = db.get(`SELECT count(*), CAST(coalesce(sum(entries), 0) AS BIGINT)
		FROM (SELECT entries FROM audit_blocks WHERE first_entry >= ? ORDER BY first_entry LIMIT ?) AS tail`, tail.first, runBlocks).scan(&blocks, &entries)
	if err != nil || blocks < runBlocks && entries < runEntries {
		return false, err
	}
	summaries, erasures, err := s.summarize(ctx, tail)
	if err != nil || len(summaries) == 0 {
		return false, err
	}
	return true, s.db.write(ctx, func(tx session) error {
		for _, m := range summaries {
			if err := tx.exec(`INSERT INTO audit_summaries (first_entry, next_entry, has_gap, sealed) VALUES (?, ?, ?, ?) ON CONFLICT DO NOTHING`,
				m.first, m.next, m.hasGap, s.keys.Seal(append(binenc.Writer(nil).Bool(m.hasGap), m.fingerprints...), m.place())); err != nil {
				return err
			}
		}
		return keepErasures(tx, erasures)
	})
}

// summarize also returns the erasures that the runs alone know of.
func (s *Store) summarize(ctx context.Context, tail run) (summaries []summary, erasures []Erasure, err error) {
	var (
		open            summary
		prints          []uint32
		blocks, entries int
	)
	visit := func(e *audit.Entry) bool {
		entries, open.hasGap = entries+1, open.hasGap || tellsOfGap(e)
		for _, id := range e.Records {
			prints = append(prints, fingerprint(id))
		}
		return e.Action == audit.Erase
	}
	for b, err := range s.blocksIn(ctx, tail) {
		if err != nil {
			return nil, nil, err
		}
		if blocks++; blocks == 1 {
			open.first = b.first
		}
		erased, err := b.entriesWhere(visit)
		if err != nil {
			return nil, nil, err
		}
		erasures, open.next, open.hasGap = append(erasures, unlistedErasures(erased)...), b.first+b.count, open.hasGap || b.plain == nil
		if blocks < runBlocks && entries < runEntries && len(prints) < runRecords {
			continue
		}
		slices.Sort(prints)
		for _, one := range slices.Compact(prints) {
			open.fingerprints = binary.BigEndian.AppendUint32(open.fingerprints, one)
		}
		if summaries = append(summaries, open); len(summaries) == summariesAtOnce {
			break
		}
		open, prints, blocks, entries = summary{}, prints[:0], 0, 0
	}
	return summaries, erasures, nil
}

func (s *Store) readSummary(rows scanner) (m summary, err error) {
	var sealed sql.RawBytes
	if err := rows.Scan(&m.first, &m.next, &sealed); err != nil {
		return m, err
	}
	plain, err := s.keys.Open(sealed, m.place())
	if errors.Is(err, keyring.ErrUnreadable) {
		return m, nil
	} else if err == nil {
		m.hasGap, m.fingerprints = plain[0] != 0, plain[1:]
	}
	return m, err
}

// runsHolding returns the parts of the log that no summary clears of some sorted fingerprints.
func (s *Store) runsHolding(ctx context.Context, wanted []uint32) (runs []run, err error) {
	db, cleared := s.db.reader(ctx), int64(0)
	for past, more := int64(-1), true; more; {
		read := 0
		err := db.get(`SELECT first_entry, next_entry, sealed FROM audit_summaries WHERE `+span{}.clause("first_entry"), past, maxListed).each(func(rows scanner) error {
			m, err := s.readSummary(rows)
			if read, past = read+1, m.first; err != nil || m.mayHold(wanted) {
				return err
			}
			if m.first > cleared {
				runs = append(runs, run{cleared, m.first})
			}
			cleared = max(cleared, m.next)
			return nil
		})
		if err = errors.Join(err, ctx.Err()); err != nil {
			return nil, err
		}
		more = read == maxListed
	}
	return append(runs, run{cleared, math.MaxInt64}), nil
}

// AuditOfRecords yields the entries that name any of some records, in the order of their ids,
// and a stand-in for any that may have and cannot be read.
func (s *Store) AuditOfRecords(ctx context.Context, records []ident.ID) iter.Seq2[*audit.Entry, error] {
	wanted, prints := make(map[ident.ID]bool, len(records)), make([]uint32, len(records))
	for i, id := range records {
		wanted[id], prints[i] = true, fingerprint(id)
	}
	slices.Sort(prints)
	isWanted := func(id ident.ID) bool { return wanted[id] }
	return func(yield func(*audit.Entry, error) bool) {
		runs, err := s.runsHolding(ctx, prints)
		if err != nil {
			yield(nil, err)
			return
		}
		s.entriesIn(ctx, runs, func(e *audit.Entry) bool { return slices.ContainsFunc(e.Records, isWanted) })(yield)
	}
}
