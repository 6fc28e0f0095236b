package storage

import (
	"context"
	"encoding/binary"
	"errors"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/keyring"
)

// opener opens one store, which is empty the first time.
type opener func(master keyring.MasterKey) (*Store, error)

// runSuite runs the tests that every kind of database must pass. newDatabase
// makes an empty database for one test.
func runSuite(t *testing.T, newDatabase func(*testing.T) opener) {
	for _, test := range []func(*testing.T, *fixture){
		testUsersSurviveReopening, testUsersAreVisitedInOrder, testLargeUsersAreAllVisited, testAReadByIDIsOneQuery,
		testAStaleWriteIsPlannedAgain, testAFailedUpdateChangesNothing, testConcurrentWritesFailAlone,
		testRevisions, testAMovedBlobIsUnreadable, testAWrongMasterKeyIsRefused, testANewerStoreIsRefused,
		testIndexesFollowWrites, testUniqueValues, testBackfillDuringWrites, testBuildingAUniqueIndex, testTheTrigramIndex,
		testASearchOutlivesItsIndex, testSelectorsAgreeWithAndWithoutIndexes, testOverlappingProbesShareBatches,
		testProbesStopWithTheirContext, testOnlyLargeUpdatesTakeTheBulkTurn,
		testExpiredValuesArePurged, testTheSweep, testALateWriteToADeletedColumnIsSwept, testADroppedIndexIsCleared,
		testTokens, testTokenReuse, testTokenCollisions, testTokensExpire, testTokensKeepTheirPolicy, testErasure,
		testNoUpdateIsLostBetweenProcesses, testOneOfManyGetsAUniqueValue, testMintsAtOnceReuseOneToken,
		testErasureDuringMintsLeavesNoToken, testAnIndexAddedElsewhereMissesNoWrite, testOneOfManyRevisionsWins, testAppendsAtOnceMakeOneChain,
		testWritesThatWaitTogetherShareOneCommit, testABadWriteFailsAloneInItsGroup, testAGroupDoesNothingThatItsWritesCouldNotInTurn,
		testARevokedWriteLeavesItsGroup, testLookupsAtOnceEachGetTheirOwn,
		testALongScanVisitsEveryoneOnceAndInOrder, testALongScanEndsWithItsCauseAndLeavesNothingRunning,
	} {
		_, name, _ := strings.Cut(runtime.FuncForPC(reflect.ValueOf(test).Pointer()).Name(), ".test")
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, newFixture(t, newDatabase(t)))
		})
	}
}

// The definitions that a fixture starts with.
const (
	name = record.FirstStoredSlot + iota
	alias
	support
	marketing
	nextSlot
)

var (
	byName        = Index{Column: name, Kind: record.IndexEqual}
	byNameTrigram = Index{Column: name, Kind: record.IndexTrigram}
	uniqueAlias   = Index{Column: alias, Kind: record.IndexEqual, Unique: true}
)

// fixture is a store whose helpers end the test on an error.
type fixture struct {
	*Store
	t    *testing.T
	open opener
}

func newFixture(t *testing.T, open opener) *fixture {
	f := &fixture{t: t, open: open}
	var err error
	f.Store, err = open(keyring.NewMasterKey())
	f.must(err)
	t.Cleanup(func() { f.must(f.Close()) })
	f.must(f.revise(Revision{Add: []Document{document(name), document(alias), document(support), document(marketing)}}))
	return f
}

func document(slot record.Slot) Document {
	return Document{Slot: slot, Kind: "thing", Body: []byte("{}")}
}

func (f *fixture) must(err error) {
	f.t.Helper()
	if err != nil {
		f.t.Fatal(err)
	}
}

func (f *fixture) equal(what string, got, want any) {
	f.t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateEmpty(), cmpopts.IgnoreFields(record.Record{}, "Stamp")); diff != "" {
		f.t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

func (f *fixture) reopen() {
	f.t.Helper()
	f.must(f.Close())
	store, err := f.open(f.master)
	f.must(err)
	f.Store = store
}

// revise commits a change on top of the newest revision.
func (f *fixture) revise(change Revision) error {
	all, err := f.Definitions(f.t.Context())
	change.Base, change.NextSlot = all.Revision, nextSlot
	return errors.Join(err, f.Revise(f.t.Context(), change))
}

// index makes these the only indexes, and builds them.
func (f *fixture) index(indexes ...Index) {
	f.t.Helper()
	f.must(f.BuildUnique(f.t.Context(), indexes))
	f.must(f.revise(Revision{Indexes: indexes}))
	f.maintain()
}

func (f *fixture) maintain() {
	f.t.Helper()
	for range 100 {
		more, err := f.Maintain(f.t.Context())
		if f.must(err); !more {
			return
		}
	}
	f.t.Fatal("maintenance never ends")
}

func (f *fixture) exec(query string, args ...any) {
	f.t.Helper()
	f.must(f.unwatched().write(f.t.Context(), func(tx session) error { return tx.exec(query, args...) }))
}

func (f *fixture) count(rows string) (n int) {
	f.t.Helper()
	f.must(f.unwatched().reader(f.t.Context()).get(`SELECT count(*) FROM ` + rows).scan(&n))
	return n
}

// userID returns ids that sort as their numbers do.
func userID(n int) (id ident.ID) {
	binary.BigEndian.PutUint64(id[8:], uint64(n))
	return id
}

func numberOf(id ident.ID) int { return int(binary.BigEndian.Uint64(id[8:])) }

func upTo(last int) (numbers []int) {
	for n := 1; n <= last; n++ {
		numbers = append(numbers, n)
	}
	return numbers
}

// value is consented for support, unless consents say otherwise.
func value(column record.Slot, text string, consents ...record.Consent) record.Value {
	if consents == nil {
		consents = []record.Consent{{Purpose: support}}
	}
	return record.Value{Column: column, Text: text, Consents: consents}
}

var expired = record.Consent{Purpose: support, Expires: 1}

func newUser(n int, values ...record.Value) *record.Record {
	return &record.Record{ID: userID(n), Live: values}
}

// put creates or replaces users, in one update.
func (f *fixture) put(users ...*record.Record) error {
	return f.Update(f.t.Context(), func() (changes []Change, err error) {
		for _, user := range users {
			before, err := f.User(f.t.Context(), user.ID)
			if err != nil {
				return nil, err
			}
			changes = append(changes, Change{Before: before, After: user})
		}
		return changes, nil
	})
}

// fill creates the users from 1 to last.
func (f *fixture) fill(last int, values func(n int) []record.Value) {
	f.t.Helper()
	var changes []Change
	for _, n := range upTo(last) {
		changes = append(changes, Change{After: newUser(n, values(n)...)})
	}
	f.must(f.Update(f.t.Context(), func() ([]Change, error) { return changes, nil }))
}

func (f *fixture) get(n int) *record.Record {
	f.t.Helper()
	user, err := f.User(f.t.Context(), userID(n))
	f.must(err)
	return user
}

// visit returns the numbers of the users that a search visits.
func (f *fixture) visit(search Search) (numbers []int) {
	f.t.Helper()
	for user, err := range f.Users(f.t.Context(), search) {
		f.must(err)
		numbers = append(numbers, numberOf(user.ID))
	}
	return numbers
}

// probing is a search that uses an index if it can.
func probing(index Index, terms ...string) Search {
	return Search{Plan: func(indexed func(record.Slot, record.IndexKind) bool) ([]record.Probe, bool) {
		return []record.Probe{{Column: index.Column, Kind: index.Kind, Terms: terms}}, index.Column == record.SlotID || indexed(index.Column, index.Kind)
	}}
}

// spy is a database that notes each statement.
type spy struct {
	database
	mu         sync.Mutex
	statements []selection
}

type spyRunner struct {
	runner
	spy *spy
}

func (f *fixture) spy() *spy {
	watched := &spy{database: f.db}
	f.db = watched
	return watched
}

// unwatched is for a test's own statements.
func (f *fixture) unwatched() database {
	if watched, is := f.db.(*spy); is {
		return watched.database
	}
	return f.db
}

func (s *spy) watch(db session) session { return session{db.ctx, spyRunner{db.runner, s}} }

func (s *spy) reader(ctx context.Context) session { return s.watch(s.database.reader(ctx)) }

func (s *spy) write(ctx context.Context, work func(session) error) error {
	return s.database.write(ctx, func(tx session) error { return work(s.watch(tx)) })
}

func (s *spy) writeFirst(ctx context.Context, work func(session) error) error {
	return s.database.writeFirst(ctx, func(tx session) error { return work(s.watch(tx)) })
}

func (s *spy) writeAlone(ctx context.Context, work func(session) error) error {
	return s.database.writeAlone(ctx, func(tx session) error { return work(s.watch(tx)) })
}

func (s *spy) note(query string, args []any) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.statements = append(s.statements, selection{query: query, args: slices.Clone(args)})
}

func (r spyRunner) exec(ctx context.Context, query string, args []any) (result, error) {
	r.spy.note(query, args)
	return r.runner.exec(ctx, query, args)
}

func (r spyRunner) query(ctx context.Context, query string, args []any, visit func(scanner) bool) error {
	r.spy.note(query, args)
	return r.runner.query(ctx, query, args, visit)
}
