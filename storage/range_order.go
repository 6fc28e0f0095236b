package storage

import (
	"context"
	"errors"
	"iter"
	"slices"

	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
)

// minGroupUsers keeps a very short page from costing a query for each bucket.
const minGroupUsers = 32

// Order says which users to visit by the value that some purposes see in a
// single-valued column. Those who are missing one sort first.
type Order struct {
	Column record.Slot
	// Kind is that of the column's range index.
	Kind record.IndexKind
	// Purposes, of which there is at least one, and Now decide whether a value is seen.
	Purposes []record.Slot
	Now      record.Instant
	// Ranges are the values to visit.
	Ranges record.Ranges
	// Missing adds the users with no value, though it may leave out those in whom the purposes see nothing at all.
	Missing    bool
	Descending bool
	// From is where to start, or nil. Some users before it may be visited too.
	From *Place
	// TiesByID is set if the id alone orders the users who have one value.
	TiesByID bool
	// Expect is how many users the caller will probably take.
	Expect int
	// Enough is asked whenever all who are yet to come sort after all who have come. It ends the visit.
	Enough func() bool
}

// Place is where a user stands in an Order.
type Place struct {
	Missing bool
	Rank    record.Rank
	User    ident.ID
}

// UsersByValue visits users in groups, each of which sorts after the one before.
// A user whose value changes meanwhile may come in two groups, or in none. It
// returns false if the indexes that it needs are not complete.
func (s *Store) UsersByValue(ctx context.Context, order Order) (users iter.Seq2[*record.Record, error], indexed bool) {
	indexes := *s.indexes.Load()
	values, missing := usableIndex(indexes, order.Column, order.Kind), usableIndex(indexes, order.Column, record.IndexMissing)
	if values == nil || order.Missing && missing == nil {
		return nil, false
	}
	return func(yield func(*record.Record, error) bool) {
		w := &valueWalk{
			Order: order.rest(), store: s, db: s.db.reader(ctx), values: values, missing: missing, yield: yield,
			view: record.View{Purposes: order.Purposes, Now: order.Now},
		}
		first, second := w.visitMissing, w.visitValues
		if order.Descending {
			first, second = second, first
		}
		err := first(ctx)
		if err == nil {
			err = second(ctx)
		}
		if err != nil && !errors.Is(err, errEnough) {
			yield(nil, err)
		}
	}, true
}

// rest leaves out the values that sort before From.
func (o Order) rest() Order {
	switch {
	case o.From == nil, o.From.Missing && !o.Descending:
	case o.From.Missing:
		o.Ranges = nil
	case o.Descending:
		o.Ranges = o.Ranges.Intersect(record.Ranges{{High: o.From.Rank}})
	default:
		o.Ranges, o.Missing = o.Ranges.Intersect(record.Ranges{{Low: o.From.Rank, High: record.MaxRank}}), false
	}
	return o
}

// valueWalk is one visit in an Order. Its methods return errEnough once the caller wants no more.
type valueWalk struct {
	Order
	store           *Store
	db              session
	values, missing *index
	yield           func(*record.Record, error) bool
	view            record.View
	// read counts the users read so far.
	read int
}

// userGroup is some users who are next to each other in the order.
type userGroup struct {
	users batcher
	// missing is set for the users with no value. Otherwise their values are in ranks.
	missing bool
	ranks   record.Range
}

func (g userGroup) holds(at Place) bool {
	return at.Missing == g.missing && (g.missing || g.ranks.Holds(at.Rank))
}

func (g userGroup) isTie() bool { return g.missing || g.ranks.Low == g.ranks.High }

func (w *valueWalk) visitMissing(ctx context.Context) error {
	if !w.Missing {
		return nil
	}
	users, err := w.store.lackingValue(ctx, w.db, w.missing, w.Order)
	if err != nil {
		return err
	}
	return w.visit(ctx, userGroup{users: users, missing: true}, w.Expect)
}

// visitValues takes the buckets in order, as many at a time as hold about a page
// of users. It looks into a bucket's children only if the bucket is crowded.
func (w *valueWalk) visitValues(ctx context.Context) error {
	pending, crowded := w.inOrder(cover(w.Kind, w.Ranges)), map[bucket]bool{}
	for width := bucketFanOut; len(pending) > 0; {
		err := ctx.Err()
		switch first := pending[0]; {
		case err != nil:
		case !crowded[first]:
			some := pending[:min(width, len(pending))]
			if at := slices.IndexFunc(some, func(b bucket) bool { return crowded[b] }); at >= 0 {
				some = some[:at]
			}
			var visited bool
			if visited, width, err = w.visitIfFew(ctx, some, crowded); visited {
				pending = pending[len(some):]
			}
		case first.level > 0:
			pending, width = append(w.inOrder(first.children()), pending[1:]...), bucketFanOut
		default:
			tie := w.store.holders(w.values, first.term())
			pending, err = pending[1:], w.visit(ctx, userGroup{users: tie, ranks: record.Range{Low: first.low, High: first.low}}, w.groupSize())
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (w *valueWalk) inOrder(buckets []bucket) []bucket {
	if w.Descending {
		slices.Reverse(buckets)
	}
	return buckets
}

// groupSize starts at a page, and grows while the caller goes on.
func (w *valueWalk) groupSize() int {
	return min(max(w.Expect, minGroupUsers, w.read/2), maxBatchRows)
}

// visitIfFew visits the users of some buckets, unless they are too many for a group. Then it
// marks the buckets that it found crowded. It returns how many buckets to try next.
func (w *valueWalk) visitIfFew(ctx context.Context, buckets []bucket, crowded map[bucket]bool) (visited bool, width int, err error) {
	digests, most := w.store.bucketDigests(w.values, buckets), w.groupSize()
	entries, err := w.store.readEntries(w.db, w.values, scrambled(digests), allIDs(), most+1)
	switch {
	case err != nil:
		return false, 0, err
	case len(entries) == 0:
		return true, min(max(2*len(buckets), bucketFanOut), maxListed), nil
	case len(entries) > most:
		return false, narrow(buckets, digests, entries, crowded), nil
	}
	first, last := buckets[0], buckets[len(buckets)-1]
	found := userGroup{
		users: w.store.unionOf(ctx, []candidates{among(usersOf(entries), w.Descending)}),
		ranks: record.Range{Low: min(first.low, last.low), High: max(first.high(), last.high())},
	}
	// The next buckets are likely to be as full as these, and are to fill three quarters of a group.
	width = len(buckets) * most * 3 / (4 * len(entries))
	return true, min(max(width, 1), maxListed), w.visit(ctx, found, maxBatchRows)
}

// narrow takes a sample of entries, one more than fit in a group. It marks the buckets
// that are crowded, and returns how many of the first buckets are likely to fit.
func narrow(buckets []bucket, digests list, sample []heldEntry, crowded map[bucket]bool) int {
	counts, half := countByDigest(sample), (len(sample)-1)/2
	unseen, withinHalf, sum := 0, 0, 0
	for i, b := range buckets {
		count := counts[string(digests[i])]
		if count > half {
			crowded[b] = true
		}
		if sum += count; sum == 0 {
			unseen++
		}
		if sum <= half {
			withinHalf++
		}
	}
	// If all are as full as those in the sample, a group holds as many buckets as the sample does.
	return max(min(withinHalf, max(unseen, len(counts)*3/4)), 1)
}

// visit gives the caller those of a group's users who belong in it, as they are now.
func (w *valueWalk) visit(ctx context.Context, g userGroup, expect int) error {
	search, sorted := Search{Descending: w.Descending, Expect: expect}, w.TiesByID && g.isTie()
	if sorted && w.From != nil && g.holds(*w.From) {
		search.After = w.From.User
	}
	for user, err := range readAll(ctx, w.db, g.users, search) {
		if err != nil {
			return err
		}
		if w.read++; g.holds(w.placeOf(user)) && (!w.yield(user, nil) || sorted && w.Enough()) {
			return errEnough
		}
	}
	if w.Enough() {
		return errEnough
	}
	return nil
}

func (w *valueWalk) placeOf(user *record.Record) Place {
	w.view.Record = user
	values := w.view.Values(w.Column)
	if len(values) == 0 {
		return Place{Missing: true}
	}
	rank, _ := w.Kind.Rank(values[0])
	return Place{Rank: rank}
}
