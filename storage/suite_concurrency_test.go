package storage

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/data/record"
)

// peer is the fixture's store as another process has it.
func (f *fixture) peer() *fixture {
	f.t.Helper()
	open := f.open
	if db, ok := f.db.(*sqlite); ok {
		open = sqliteGuestIn(db.folder)
	}
	store, err := open(f.master)
	f.must(err)
	f.t.Cleanup(func() { f.must(store.Close()) })
	return &fixture{Store: store, t: f.t, open: open}
}

// together makes some calls at once, on two stores by turns, and returns their errors.
func together(a, b *fixture, calls int, call func(f *fixture, i int) error) []error {
	errs := make([]error, calls)
	var running sync.WaitGroup
	for i := range calls {
		running.Go(func() { errs[i] = call([]*fixture{a, b}[i%2], i) })
	}
	running.Wait()
	return errs
}

func successes(errs []error) int {
	return len(slices.DeleteFunc(slices.Clone(errs), func(err error) bool { return err != nil }))
}

func testNoUpdateIsLostBetweenProcesses(t *testing.T, f *fixture) {
	f.index(byName)
	f.fill(3, func(int) []record.Value { return []record.Value{value(name, "0")} })
	f.must(errors.Join(together(f, f.peer(), 24, func(f *fixture, i int) error {
		return f.Update(t.Context(), func() (changes []Change, err error) {
			for n := range 3 { // Each call starts at another user.
				before, err := f.User(t.Context(), userID(1+(n+i)%3))
				if err != nil {
					return nil, err
				}
				after := before.Clone()
				count, _ := strconv.Atoi(before.Live[0].Text)
				after.Live = []record.Value{value(name, strconv.Itoa(count+1))}
				changes = append(changes, Change{before, after})
			}
			return changes, nil
		})
	})...))
	f.equal("the users at 24", f.visit(probing(byName, "24")), []int{1, 2, 3})
	f.equal("index entries", f.count("index_entries"), 3)
}

func testOneOfManyGetsAUniqueValue(_ *testing.T, f *fixture) {
	f.index(uniqueAlias)
	errs := together(f, f.peer(), 16, func(f *fixture, i int) error { return f.put(newUser(i+1, value(alias, "wanted"))) })
	f.equal("winners", successes(errs), 1)
	for i, err := range errs {
		if clash, _ := errors.AsType[*ClashError](err); err != nil {
			f.equal("a loser's error", clash, &ClashError{alias})
		} else {
			f.equal("the users", f.visit(Search{}), []int{i + 1})
		}
	}
}

func testMintsAtOnceReuseOneToken(t *testing.T, f *fixture) {
	got := make([][]string, 16)
	f.must(errors.Join(together(f, f.peer(), len(got), func(f *fixture, i int) (err error) {
		got[i], err = f.SaveTokens(t.Context(), []NewToken{newToken(fmt.Sprint("a", i), "a", reused), newToken(fmt.Sprint("b", i), "b", reused)})
		return err
	})...))
	f.equal("the tokens given", got, slices.Repeat(got[:1], len(got)))
	f.equal("the tokens stored", f.count("tokens"), 2)
}

func testErasureDuringMintsLeavesNoToken(t *testing.T, f *fixture) {
	const users = 30
	f.fill(users, func(int) []record.Value { return nil })
	f.must(errors.Join(together(f, f.peer(), 3*users, func(f *fixture, i int) (err error) {
		// Each pair of users shares a token.
		if n := 1 + i/3; i%3 == 1 {
			_, err = f.Erase(t.Context(), userID(n))
		} else {
			_, err = f.SaveTokens(t.Context(), []NewToken{newToken(fmt.Sprint(i), fmt.Sprint(n/2), reused, ownedBy(n))})
		}
		return err
	})...))
	f.equal("users, tokens and owners", []int{f.count("users"), f.count("tokens"), f.count("token_owners")}, []int{0, 0, 0})
}

func testAnIndexAddedElsewhereMissesNoWrite(t *testing.T, f *fixture) {
	const users = 40
	peer := f.peer()
	f.must(errors.Join(together(f, peer, users, func(on *fixture, i int) (err error) {
		if i == users/2 {
			err = f.revise(Revision{Indexes: []Index{byName}})
			for more := true; more && err == nil; {
				more, err = f.Backfill(t.Context())
			}
		}
		return errors.Join(err, on.put(newUser(i+1, value(name, "same"))))
	})...))
	_, err := peer.Refresh(t.Context())
	f.must(err)
	f.equal("whether the peer uses it", peer.Indexed(name, record.IndexEqual), true)
	f.equal("the users found", peer.visit(probing(byName, "same")), upTo(users))
}

func testOneOfManyRevisionsWins(t *testing.T, f *fixture) {
	errs := together(f, f.peer(), 8, func(f *fixture, i int) error {
		return f.Revise(t.Context(), Revision{Base: 1, NextSlot: nextSlot + 1, Add: []Document{{Slot: nextSlot, Version: i}}})
	})
	f.equal("winners", successes(errs), 1)
	f.equal("losers", len(slices.DeleteFunc(errs, func(err error) bool { return !errors.Is(err, ErrStale) })), 7)
	f.equal("definitions", f.count("definitions"), 5)
}

func entryBy(subject string) *audit.Entry {
	return &audit.Entry{Time: time.Now(), Actor: audit.Actor{Subject: subject}, Action: audit.Request, Outcome: audit.Allowed, Count: 1}
}

// chainedSubjects returns the subject of each entry of an intact chain, sorted.
func (f *fixture) chainedSubjects() (subjects []string) {
	f.t.Helper()
	check, err := f.VerifyAudit(f.t.Context())
	f.must(err)
	f.equal("the chain's problem", check.Problem, "")
	for entry, err := range f.Audit(f.t.Context(), audit.Filter{}, 0, false) {
		f.must(err)
		subjects = append(subjects, entry.Subject)
	}
	slices.Sort(subjects)
	return subjects
}

func testAppendsAtOnceMakeOneChain(t *testing.T, f *fixture) {
	f.must(errors.Join(together(f, f.peer(), 10, func(f *fixture, _ int) error {
		committed := audit.With(t.Context(), &audit.Trail{Entries: []*audit.Entry{entryBy("writer")}})
		return errors.Join(f.CommitAudit(committed), f.AppendAudit(t.Context(), []*audit.Entry{entryBy("reader")}))
	})...))
	f.equal("the entries", f.chainedSubjects(), slices.Concat(slices.Repeat([]string{"reader"}, 10), slices.Repeat([]string{"writer"}, 10)))
}
