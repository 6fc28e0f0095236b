package storage

import (
	"bytes"
	"math/bits"
	"slices"

	"github.com/sluice-vault/sluice/internal/data/binenc"
	"github.com/sluice-vault/sluice/internal/data/record"
)

// A range index files a value in one bucket of each level. A bucket of level 0 is
// one value, and any other is made of bucketFanOut buckets of the level below. Every
// value of a type has as many levels, so the number of entries tells nothing of its size.
const (
	bucketBits   = 7
	bucketFanOut = 1 << bucketBits
	// The top level can have more buckets than bucketFanOut, to spare each value an entry.
	maxTopBits = 10
	// maxCover bounds the work of a selector with very many ranges.
	maxCover = 20_000
)

// bucket is the ranks that differ from low only in their last level*bucketBits bits.
type bucket struct {
	level int
	low   record.Rank
}

func topLevel(kind record.IndexKind) int {
	return (bits.Len64(uint64(kind.LastRank())) - maxTopBits + bucketBits - 1) / bucketBits
}

func bucketOf(rank record.Rank, level int) bucket {
	return bucket{level, rank >> (level * bucketBits) << (level * bucketBits)}
}

func (b bucket) high() record.Rank { return b.low | (1<<(b.level*bucketBits) - 1) }

func (b bucket) term() string { return string(binenc.Writer(nil).Count(b.level).Int(int64(b.low))) }

// children returns the buckets that it is made of, in order.
func (b bucket) children() []bucket {
	children := make([]bucket, bucketFanOut)
	for i := range children {
		children[i] = bucket{b.level - 1, b.low | record.Rank(i)<<((b.level-1)*bucketBits)}
	}
	return children
}

// bucketTerms returns the terms of the buckets that hold some values.
func bucketTerms(kind record.IndexKind, values []string) (terms []string) {
	for _, value := range values {
		rank, _ := kind.Rank(value)
		for level := range topLevel(kind) + 1 {
			terms = append(terms, bucketOf(rank, level).term())
		}
	}
	return terms
}

// cover returns the fewest buckets that make up some ranges, in order. If those
// are too many, it covers the gaps between the ranges as well.
func cover(kind record.IndexKind, ranges record.Ranges) (buckets []bucket) {
	top := topLevel(kind)
	for _, r := range ranges.Intersect(record.Ranges{{High: bucketOf(kind.LastRank(), top).high()}}) {
		for low, more := r.Low, true; more; {
			next := bucket{min(top, bits.TrailingZeros64(uint64(low))/bucketBits), low}
			for next.high() > r.High {
				next.level--
			}
			buckets = append(buckets, next)
			low, more = next.high()+1, next.high() < r.High
		}
		if len(buckets) > maxCover {
			return cover(kind, record.Ranges{{Low: ranges[0].Low, High: ranges[len(ranges)-1].High}})
		}
	}
	return buckets
}

func (s *Store) bucketDigests(ix *index, buckets []bucket) list {
	digests := make(list, len(buckets))
	for i, b := range buckets {
		digests[i] = s.digest(ix, b.term())
	}
	return digests
}

// scrambled returns the distinct digests in their own order, so that a query does not show that of their buckets.
func scrambled(digests list) list {
	return slices.CompactFunc(slices.SortedFunc(slices.Values(digests), bytes.Compare), bytes.Equal)
}
