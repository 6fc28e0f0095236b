package storage

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/keyring"
)

func testUsersSurviveReopening(_ *testing.T, f *fixture) {
	user := &record.Record{
		ID: userID(1), Organization: ident.New(), Created: 1, Updated: 2, Version: 3,
		Live:        []record.Value{value(name, "Customer\x00 1 ✓"), value(alias, "", record.Consent{Purpose: marketing, Expires: 1 << 60})},
		SoftDeleted: []record.Value{value(name, "Customer 0")},
	}
	id := f.ID()
	f.must(f.put(user))
	f.reopen()
	f.equal("the user", f.get(1), user)
	f.equal("an unknown user", f.get(2), (*record.Record)(nil))
	f.equal("the store's id", f.ID(), id)
}

func testUsersAreVisitedInOrder(_ *testing.T, f *fixture) {
	const last = maxBatchRows + 2
	f.index(byName)
	f.fill(last, func(int) []record.Value { return []record.Value{value(name, "same")} })
	var ids []string
	for n := range last + 10 {
		ids = append(ids, userID(n).String())
	}
	for what, search := range map[string]Search{"a scan": {}, "an index": probing(byName, "same"), "ids": probing(Index{Column: record.SlotID}, ids...)} {
		f.equal(what, f.visit(search), upTo(last))
		search.After, search.Expect = userID(last-2), 1
		f.equal(what+", past a user", f.visit(search), []int{last - 1, last})
		search.After, search.Descending = userID(4), true
		f.equal(what+", down from a user", f.visit(search), []int{3, 2, 1})
		search.After = ident.Nil
		down := f.visit(search)
		slices.Reverse(down)
		f.equal(what+", down", down, upTo(last))
	}
}

func testLargeUsersAreAllVisited(_ *testing.T, f *fixture) {
	f.index(byName)
	large := strings.Repeat("x", maxBatchBytes/2)
	f.fill(3, func(int) []record.Value { return []record.Value{value(name, "same"), value(alias, large)} })
	f.equal("a scan", f.visit(Search{}), upTo(3))
	f.equal("an index", f.visit(probing(byName, "same")), upTo(3))
}

func testAReadByIDIsOneQuery(_ *testing.T, f *fixture) {
	f.must(f.put(newUser(1), newUser(2)))
	for _, expect := range []int{0, 1, 2} {
		spy, search := f.spy(), probing(Index{Column: record.SlotID}, userID(1).String())
		search.Expect = expect
		f.equal("the users", f.visit(search), []int{1})
		f.equal("the queries", len(spy.statements), 1)
	}
}

func testAStaleWriteIsPlannedAgain(t *testing.T, f *fixture) {
	for what, race := range map[string]struct{ before, ours *record.Record }{
		"create": {nil, newUser(1, value(name, "ours"))},
		"update": {newUser(2), newUser(2, value(name, "ours"))},
	} {
		if race.before != nil {
			f.must(f.put(race.before))
		}
		n := numberOf(race.ours.ID)
		rival := newUser(n, value(name, "theirs"))
		var read []*record.Record
		f.must(f.Update(t.Context(), func() ([]Change, error) {
			if read = append(read, f.get(n)); len(read) == 1 {
				f.must(f.put(rival))
			}
			return []Change{{Before: read[len(read)-1], After: race.ours}}, nil
		}))
		f.equal(what+": what each plan read", read, []*record.Record{race.before, rival})
		f.equal(what, f.get(n), race.ours)
	}
}

func testAFailedUpdateChangesNothing(t *testing.T, f *fixture) {
	f.index(byName, uniqueAlias)
	first := newUser(1, value(name, "old"))
	f.must(f.put(first, newUser(2, value(alias, "taken"))))
	wantClash(t, f.put(newUser(1, value(name, "new")), newUser(3, value(alias, "taken"))))
	f.equal("the users", f.visit(Search{}), []int{1, 2})
	f.equal("the first", f.get(1), first)
	f.equal("its old entry", f.visit(probing(byName, "old")), []int{1})
	f.equal("its new entry", f.visit(probing(byName, "new")), []int{})
}

func testConcurrentWritesFailAlone(t *testing.T, f *fixture) {
	f.index(uniqueAlias)
	errs := make([]error, 40)
	var writers sync.WaitGroup
	for i := range errs {
		writers.Go(func() { errs[i] = f.put(newUser(i+1, value(alias, fmt.Sprint(i/2)))) })
	}
	writers.Wait()
	var winners []int
	for i, err := range errs {
		if err == nil {
			winners = append(winners, i+1)
		} else {
			wantClash(t, err)
		}
	}
	f.equal("winners, one of each pair", len(winners), len(errs)/2)
	f.equal("the users", f.visit(Search{}), winners)
}

func testRevisions(t *testing.T, f *fixture) {
	replaced, second := Document{Slot: name, Kind: "thing", Body: []byte("a")}, Document{Slot: name, Version: 1, Kind: "thing", Body: []byte("b")}
	change := Revision{Base: 1, NextSlot: nextSlot + 1, Remove: []Document{document(name), document(alias)}, Add: []Document{second, replaced}}
	f.must(f.Revise(t.Context(), change))
	if err := f.Revise(t.Context(), Revision{Base: 1, Remove: []Document{second}}); !errors.Is(err, ErrStale) {
		t.Errorf("a second change from one base: got %v, want ErrStale", err)
	}
	f.reopen()
	all, err := f.Definitions(t.Context())
	f.must(err)
	f.equal("the definitions", all, Definitions{2, nextSlot + 1, []Document{replaced, second, document(support), document(marketing)}})
}

func testAMovedBlobIsUnreadable(t *testing.T, f *fixture) {
	f.must(f.put(newUser(1), newUser(2)))
	f.save(newToken("one", "a"), newToken("two", "b"))
	f.exec(`UPDATE users SET sealed = (SELECT sealed FROM users WHERE id = ?)`, userID(1))
	f.exec(`UPDATE tokens SET sealed = (SELECT sealed FROM tokens WHERE digest = ?)`, f.tokenDigest("one"))
	f.exec(`UPDATE definitions SET version = 1 WHERE slot = ?`, name)

	_, user := f.User(t.Context(), userID(2))
	_, token := f.Tokens(t.Context(), []string{"two"})
	_, definition := f.Definitions(t.Context())
	for what, err := range map[string]error{"user": user, "token": token, "definition": definition} {
		if !errors.Is(err, keyring.ErrUnreadable) {
			t.Errorf("a moved %s: got %v, want ErrUnreadable", what, err)
		}
	}
	f.equal("the user that stayed", f.get(1), newUser(1))
}

// openingFails closes the store, and checks how opening it again fails.
func (f *fixture) openingFails(master keyring.MasterKey, want string) {
	f.t.Helper()
	f.must(f.Close())
	if _, err := f.open(master); err == nil || !strings.Contains(err.Error(), want) {
		f.t.Errorf("got %v, want an error that says %q", err, want)
	}
}

func testAWrongMasterKeyIsRefused(_ *testing.T, f *fixture) {
	f.must(f.put(newUser(1)))
	f.openingFails(keyring.NewMasterKey(), "the master key is not the one")
	f.reopen()
	f.equal("the user, under the right key", f.get(1), newUser(1))
}

func testANewerStoreIsRefused(_ *testing.T, f *fixture) {
	f.exec(`INSERT INTO migrations (version_id, is_applied) VALUES (9999, TRUE)`)
	f.openingFails(f.master, "newer version of Sluice")
}
