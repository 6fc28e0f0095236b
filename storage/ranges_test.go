package storage

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/sluice-vault/sluice/internal/data/datatype"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/sluicetest/pgtest"
)

// In these tests the column name holds integers.
var (
	byRange   = Index{Column: name, Kind: record.IndexIntegerRange}
	byMissing = Index{Column: name, Kind: record.IndexMissing}
)

func TestRanges(t *testing.T) {
	t.Parallel()
	for title, test := range map[string]func(*testing.T, *fixture){
		"agree with a scan":             testRangesAgreeWithAndWithoutIndexes,
		"cost what they find":           testARangeCostsWhatItFinds,
		"come in the order of ids":      testWideRangesComeInTheOrderOfIDs,
		"give a page for about a page":  testASortedPageCostsAboutAPage,
		"find who is missing a value":   testWhoIsMissingAValueComesFirst,
		"find them whatever they chose": testTheVarietyOfConsentsCostsAPageNothing,
		"are backfilled during writes":  testRangesAreBackfilledDuringWrites,
		"store nothing that has order":  testARangeIndexShowsNoOrder,
		"leave no entry of what's gone": testRangeEntriesGoWithTheirValues,
	} {
		t.Run(title+"/SQLite", func(t *testing.T) { t.Parallel(); test(t, newFixture(t, sqliteIn(t.TempDir()))) })
		t.Run(title+"/PostgreSQL", func(t *testing.T) { t.Parallel(); test(t, newFixture(t, postgresAt(pgtest.URL(t)))) })
	}
}

func integer(n int, consents ...record.Consent) record.Value {
	return value(name, strconv.Itoa(n), consents...)
}

func rankOf(n int) record.Rank {
	rank, _ := byRange.Kind.Rank(strconv.Itoa(n))
	return rank
}

func between(low, high int) Search {
	return Search{Plan: func(indexed func(record.Slot, record.IndexKind) bool) ([]record.Probe, bool) {
		ranges := record.Ranges{{Low: rankOf(low), High: rankOf(high)}}
		return []record.Probe{{Column: name, Kind: byRange.Kind, Ranges: ranges}}, indexed(name, byRange.Kind)
	}}
}

// page returns the users that a sorted page of a size visits, in the order of the visit.
func (f *fixture) page(size int, from *Place, descending bool) (numbers []int) {
	f.t.Helper()
	users, indexed := f.UsersByValue(f.t.Context(), Order{
		Column: name, Kind: byRange.Kind, Purposes: []record.Slot{support}, Now: record.Now(),
		Ranges: record.Ranges{{High: record.MaxRank}}, Missing: true, Descending: descending, From: from,
		TiesByID: true, Expect: size, Enough: func() bool { return len(numbers) >= size },
	})
	if !indexed {
		f.t.Fatal("the indexes are not complete")
	}
	for user, err := range users {
		f.must(err)
		numbers = append(numbers, numberOf(user.ID))
	}
	return numbers
}

// wantQueries counts those since it was last called. Each reads a bounded number of rows.
func (f *fixture) wantQueries(watched *spy, what string, most int) {
	f.t.Helper()
	if n := len(watched.statements); n > most {
		f.t.Errorf("%s took %d queries, want at most %d", what, n, most)
	}
	watched.statements = nil
}

func testARangeCostsWhatItFinds(_ *testing.T, f *fixture) {
	f.index(byRange)
	f.fill(1000, func(n int) []record.Value { return []record.Value{integer(n * 10)} })
	watched := f.spy()
	f.equal("a narrow range", f.visit(between(4995, 5300)), upTo(530)[499:])
	f.wantQueries(watched, "a narrow range", 2)
	f.equal("an empty range", f.visit(between(10_001, math.MaxInt64)), []int{})
	f.wantQueries(watched, "an empty range", 3)
}

func testWideRangesComeInTheOrderOfIDs(t *testing.T, f *fixture) {
	const last, edge = 3 * windowEntries, 200
	f.index(byRange)
	// The ids lie close together, and the buckets are some large, some small, and some in the order of the ids.
	// A range that leaves out the users at both edges is not dense where a search starts, and so is read by the index.
	valueOf := func(n int) int {
		if n <= edge || n > last-edge {
			return -1
		}
		return []int{n % 3, n % 200, n}[n%7%3]
	}
	f.fill(last, func(n int) []record.Value { return []record.Value{integer(valueOf(n))} })
	watched := f.spy()
	for _, bounds := range [][2]int{{0, last}, {1, 126}, {2, last - 300}, {0, 0}, {-1, last}, {-1, -1}, {-1, 0}} {
		want := slices.DeleteFunc(upTo(last), func(n int) bool { return valueOf(n) < bounds[0] || valueOf(n) > bounds[1] })
		search := between(bounds[0], bounds[1])
		search.Expect = 5
		f.equal(fmt.Sprint(bounds), f.visit(search), want)
		f.wantQueries(watched, fmt.Sprint(bounds), 60)

		slices.Reverse(want)
		search.Descending = true
		f.equal(fmt.Sprint(bounds, " descending"), f.visit(search), want)
		f.wantQueries(watched, fmt.Sprint(bounds, " descending"), 60)
		for _, err := range f.Users(t.Context(), search) {
			f.must(err)
			break
		}
		f.wantQueries(watched, fmt.Sprint("the first of ", bounds), 14)

		search.After = userID(want[9])
		f.equal(fmt.Sprint(bounds, " from a cursor"), f.visit(search), want[10:])
		f.wantQueries(watched, fmt.Sprint(bounds, " from a cursor"), 60)
	}
	f.equal("a range of everyone", f.visit(between(-1, last)), upTo(last))
	f.wantQueries(watched, "a range of everyone, which is scanned,", 2+last/maxBatchRows)
}

func testASortedPageCostsAboutAPage(t *testing.T, f *fixture) {
	const last, size, tie = 2000, 40, 1500
	f.index(byRange, byMissing)
	f.fill(last, func(n int) []record.Value { return []record.Value{integer(min(n, tie))} })
	watched := f.spy()
	for _, test := range []struct {
		what       string
		from       *Place
		descending bool
		first      int
	}{
		{"the first page", nil, false, 1},
		{"a page in the middle", &Place{Rank: rankOf(700), User: userID(700)}, false, 701},
		{"a page back from there", &Place{Rank: rankOf(700), User: userID(700)}, true, 700 - size + 1},
		{"a page within a tie", &Place{Rank: rankOf(tie), User: userID(1800)}, false, 1801},
		{"the last page", nil, true, last - size + 1},
	} {
		visited := f.page(size, test.from, test.descending)
		for n := test.first; n < test.first+size-1; n++ {
			if !slices.Contains(visited, n) {
				t.Errorf("%s lacks user %d", test.what, n)
			}
		}
		if len(visited) > 2*size {
			t.Errorf("%s visited %d users", test.what, len(visited))
		}
		f.wantQueries(watched, test.what, 40)
	}
}

func testWhoIsMissingAValueComesFirst(_ *testing.T, f *fixture) {
	f.index(byRange, byMissing)
	other, forMarketing := value(alias, "a"), record.Consent{Purpose: marketing}
	f.fill(600, func(n int) []record.Value {
		switch n {
		case 100:
			return []record.Value{other}
		case 200:
			return []record.Value{other, integer(n, forMarketing)}
		case 300:
			return []record.Value{other, integer(n, expired, forMarketing)}
		}
		if n > 500 { // Support sees nothing of these.
			return []record.Value{integer(-n, forMarketing)}
		}
		return []record.Value{other, integer(n)}
	})
	watched := f.spy()
	f.equal("before the purge", f.page(3, nil, false), []int{100, 200, 300})
	f.wantQueries(watched, "finding them", 5)
	f.maintain()
	f.equal("after the purge", f.page(3, nil, false), []int{100, 200, 300})
	f.equal("from a cursor, descending", f.page(9, &Place{Missing: true, User: userID(300)}, true), []int{200, 100})

	f.must(f.put(newUser(200, other, integer(200)), newUser(400, other, integer(400, forMarketing))))
	f.equal("once consents alone have changed", f.page(3, nil, false), []int{100, 300, 400})
}

func testTheVarietyOfConsentsCostsAPageNothing(_ *testing.T, f *fixture) {
	const optional = 11
	f.index(byRange, byMissing)
	f.fill(1<<optional, func(n int) []record.Value {
		consents := []record.Consent{{Purpose: support}}
		for bit := range optional {
			if n>>bit&1 == 1 {
				consents = append(consents, record.Consent{Purpose: record.Slot(500 + bit)})
			}
		}
		if n%2 == 0 {
			return []record.Value{value(alias, "a", consents...)}
		}
		return []record.Value{integer(n, consents...)}
	})
	watched := f.spy()
	f.equal("the first page", f.page(3, nil, false), []int{2, 4, 6})
	f.wantQueries(watched, "the first page", 3)
}

func testRangesAreBackfilledDuringWrites(t *testing.T, f *fixture) {
	const last = 2 * maintenanceRows
	f.fill(last, func(n int) []record.Value { return []record.Value{integer(n), value(alias, "a")} })
	f.must(f.revise(Revision{Indexes: []Index{byRange, byMissing}}))
	for round := 1; !f.Indexed(name, byRange.Kind) || !f.Indexed(name, byMissing.Kind); round++ {
		f.must(f.put(newUser(round, integer(-round)), newUser(last+1-round, value(alias, "a"))))
		entries := f.count("index_entries")
		_, err := f.Backfill(t.Context())
		f.must(err)
		if added := f.count("index_entries") - entries; added > maintenanceEntries+topLevel(byRange.Kind) {
			t.Fatalf("one batch added %d entries", added)
		}
	}
	moved := f.visit(between(-last, 0))
	rounds := len(moved)
	f.equal("those who moved", moved, upTo(rounds))
	f.equal("those who stayed", f.visit(between(1, last)), upTo(last - rounds)[rounds:])
	f.equal("those who lost their value", f.page(rounds, nil, false), upTo(last)[last-rounds:])
	f.equal("entries", f.count("index_entries"), (last-rounds)*(topLevel(byRange.Kind)+1)+rounds)
}

func testARangeIndexShowsNoOrder(t *testing.T, f *fixture) {
	f.index(byRange, byMissing)
	values := slices.Concat([]int{math.MinInt64, -1 << 20}, upTo(100), []int{1 << 40, math.MaxInt64})
	f.fill(len(values), func(n int) []record.Value { return []record.Value{integer(values[n-1])} })
	f.equal("the different numbers of entries that users have, and lengths of digests",
		f.count(`(SELECT DISTINCT count(*), min(length(digest)), max(length(digest)) FROM index_entries GROUP BY user_id) AS shapes`), 1)

	// Each of the values from 1 to 100 has one digest of its own. In a random order, half of the steps from one to the next go up.
	byDigest, err := column[[]byte](f.db.reader(t.Context()).get(`SELECT user_id FROM index_entries WHERE user_id > ? AND user_id <= ? AND digest IN
		(SELECT digest FROM index_entries GROUP BY digest HAVING count(*) = 1) ORDER BY digest`, userID(2), userID(102)))
	f.must(err)
	rises := 0
	for i := 1; i < len(byDigest); i++ {
		if slices.Compare(byDigest[i], byDigest[i-1]) > 0 {
			rises++
		}
	}
	if len(byDigest) != 100 || rises < 30 || rises > 70 {
		t.Errorf("of %d values in the order of their digests, %d are above the one before", len(byDigest), rises)
	}
}

func testRangeEntriesGoWithTheirValues(t *testing.T, f *fixture) {
	f.index(byRange, byMissing)
	f.must(f.put(newUser(1, integer(1)), newUser(2, integer(2, expired)), newUser(3, integer(3))))
	f.must(f.put(&record.Record{ID: userID(3), Gone: true, SoftDeleted: []record.Value{integer(3)}}))
	_, err := f.Erase(t.Context(), userID(1))
	f.must(err)
	f.maintain()
	f.equal("entries after an erasure, an expiry and a deletion", f.count("index_entries"), 0)
}

func TestBucketsCoverExactlyTheirRanges(t *testing.T) {
	t.Parallel()
	random := rand.New(rand.NewPCG(1, 1))
	for kind, levels := range map[record.IndexKind]int{record.IndexDateRange: 3, record.IndexTimestampRange: 8, record.IndexIntegerRange: 9} {
		if got := topLevel(kind) + 1; got != levels {
			t.Errorf("%s has %d levels, and stored indexes have %d", kind, got, levels)
		}
		for range 200 {
			low := record.Rank(random.Uint64N(uint64(kind.LastRank())))
			high := low + min(kind.LastRank()-low, record.Rank(random.Uint64()>>random.IntN(64)))
			next := low
			for _, b := range cover(kind, record.Ranges{{Low: low, High: high}}) {
				if b != bucketOf(next, b.level) || b.low != next || b.level > topLevel(kind) {
					t.Fatalf("%s, %d to %d: got %v at %d", kind, low, high, b, next)
				}
				next = b.high() + 1
			}
			if next != high+1 {
				t.Fatalf("%s, %d to %d: the buckets end before %d", kind, low, high, next)
			}
		}
	}
}

func TestVeryManyRangesAreCoveredAsOne(t *testing.T) {
	t.Parallel()
	var ranges record.Ranges
	for day := range 500 {
		low, _ := record.IndexTimestampRange.Rank(datatype.FormatTimestamp(time.Date(2020, 1, day, 0, 0, 0, 0, time.UTC)))
		ranges = append(ranges, record.Range{Low: low, High: low + 3600e6})
	}
	buckets := cover(record.IndexTimestampRange, ranges)
	if len(buckets) > maxCover || buckets[0].low != ranges[0].Low || buckets[len(buckets)-1].high() != ranges[499].High {
		t.Errorf("got %d buckets, from %v to %v", len(buckets), buckets[0], buckets[len(buckets)-1])
	}
}
