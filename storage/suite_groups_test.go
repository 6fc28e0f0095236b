package storage

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/fair/trips"
	"github.com/sluice-vault/sluice/internal/sluicetest/pgtest"
)

// call is a write of the subject whose trail is in the context.
type call func(ctx context.Context) error

func (f *fixture) changing(before, after *record.Record) call {
	return func(ctx context.Context) error { return f.commitUsers(ctx, []Change{{before, after}}) }
}

func (f *fixture) minting(tokens ...NewToken) call {
	return func(ctx context.Context) error {
		_, err := f.SaveTokens(ctx, tokens)
		return err
	}
}

// inOneGroup makes the calls so that they wait together, in their order. Each is by a subject named for its place.
func (f *fixture) inOneGroup(calls ...call) []error {
	usual, arrived, served := f.smallWrites, make(chan *write), make(chan struct{})
	defer func() { f.smallWrites = usual }()
	var outcome error
	f.smallWrites = trips.NewLine(1, func(_ context.Context, writes []*write) error {
		arrived <- writes[0]
		<-served
		return outcome
	})
	var (
		writes  []*write
		results []chan error
	)
	for i, call := range calls {
		result := make(chan error)
		go func() {
			result <- call(audit.With(f.t.Context(), &audit.Trail{Entries: []*audit.Entry{entryBy(fmt.Sprint(i))}}))
		}()
		writes, results = append(writes, <-arrived), append(results, result)
	}
	outcome = f.commitTogether(f.t.Context(), writes)
	close(served)
	errs := make([]error, len(calls))
	for i, result := range results {
		errs[i] = <-result
	}
	return errs
}

func (f *fixture) committedSubjects() []string {
	f.must(f.AppendAudit(f.t.Context(), nil))
	return f.chainedSubjects()
}

func testWritesThatWaitTogetherShareOneCommit(_ *testing.T, f *fixture) {
	f.index(byName, uniqueAlias)
	f.must(f.put(newUser(1, value(name, "old")), newUser(2, value(alias, "gone"))))
	var first, second []string
	reusing := func(text string, got *[]string) call {
		return func(ctx context.Context) (err error) {
			*got, err = f.SaveTokens(ctx, []NewToken{newToken(text, "same", reused)})
			return err
		}
	}
	f.must(errors.Join(f.inOneGroup(
		f.changing(f.get(1), newUser(1, value(name, "new"))), f.changing(f.get(2), nil), f.changing(nil, newUser(3, value(name, "new"), value(alias, "a"))),
		reusing("first", &first), reusing("second", &second), f.minting(newToken("owned", "b", ownedBy(3))), f.CommitAudit,
	)...))
	f.equal("the users", f.visit(probing(byName, "old", "new")), []int{1, 3})
	f.equal("index entries", f.count("index_entries"), 3)
	f.equal("the tokens given", append(first, second...), []string{"first", "first"})
	f.equal("the tokens stored", f.live("first", "second", "owned"), []string{"first", "owned"})
	f.equal("commits: the group's, and that of the mint whose owner was in it", f.count("audit_pending"), 2)
	f.equal("the audited", f.committedSubjects(), []string{"0", "1", "2", "3", "4", "5", "6"})
}

func testABadWriteFailsAloneInItsGroup(t *testing.T, f *fixture) {
	f.index(uniqueAlias)
	f.must(f.put(newUser(1, value(alias, "taken")), newUser(2)))
	f.save(newToken("taken", "a"))
	stale := f.get(2)
	f.must(f.put(newUser(2, value(name, "newer"))))
	good, wantAudited := 10, []string(nil)
	for what, bad := range map[string]struct {
		call  call
		fails func(error) bool
	}{
		"a clash":        {f.changing(nil, newUser(3, value(alias, "taken"))), func(err error) bool { return errors.As(err, new(*ClashError)) }},
		"a stale change": {f.changing(stale, newUser(2)), func(err error) bool { return errors.Is(err, ErrStale) }},
		"a taken id":     {f.changing(nil, newUser(1)), func(err error) bool { return errors.Is(err, ErrStale) }},
		"a collision": {f.minting(newToken("free", "b"), newToken("taken", "b")), func(err error) bool {
			collision, collided := errors.AsType[*CollisionError](err)
			return collided && fmt.Sprint(collision.Places) == "[1]"
		}},
	} {
		good++
		errs := f.inOneGroup(f.changing(nil, newUser(good)), bad.call, f.minting(newToken(what, what)))
		if errs[0] != nil || !bad.fails(errs[1]) || errs[2] != nil {
			t.Errorf("%s: got %v, want the second alone to fail", what, errs)
		}
		f.equal("the tokens", f.live(what, "free"), []string{what})
		wantAudited = append(append([]string{"0"}, wantAudited...), "2")
	}
	f.equal("the users", f.visit(Search{}), []int{1, 2, 11, 12, 13, 14})
	f.equal("the audited", f.committedSubjects(), wantAudited)
}

func testAGroupDoesNothingThatItsWritesCouldNotInTurn(t *testing.T, f *fixture) {
	f.index(uniqueAlias)
	f.must(f.put(newUser(1, value(alias, "a")), newUser(2, value(alias, "b"))))
	swap := f.inOneGroup(f.changing(f.get(1), newUser(1, value(alias, "b"))), f.changing(f.get(2), newUser(2, value(alias, "a"))))
	f.equal("the halves of a swap that pass", successes(swap), 0)
	twice := f.inOneGroup(f.changing(f.get(1), newUser(1, value(name, "x"))), f.changing(f.get(1), newUser(1, value(name, "y"))))
	if twice[0] != nil || !errors.Is(twice[1], ErrStale) {
		t.Errorf("two changes of one user gave %v", twice)
	}
}

func testARevokedWriteLeavesItsGroup(t *testing.T, f *fixture) {
	var revoke context.CancelFunc
	errs := f.inOneGroup(func(ctx context.Context) error {
		ctx, revoke = context.WithCancel(ctx)
		return f.changing(nil, newUser(1))(ctx)
	}, func(ctx context.Context) error {
		revoke()
		return f.changing(nil, newUser(2))(ctx)
	})
	if !errors.Is(errs[0], context.Canceled) || errs[1] != nil {
		t.Errorf("got %v, want the first alone to fail", errs)
	}
	f.equal("the users", f.visit(Search{}), []int{2})
}

func TestAWriteThatWaitsForALockDoesNotHoldUpItsGroup(t *testing.T) {
	t.Parallel()
	f := newFixture(t, postgresAt(pgtest.URL(t)))
	f.must(f.put(newUser(1)))
	locked, otherDone, unlocked := make(chan struct{}), make(chan struct{}), make(chan error)
	go func() {
		unlocked <- f.db.write(t.Context(), func(tx session) error {
			_, err := tx.change(`UPDATE users SET expires = NULL`)
			close(locked)
			<-otherDone
			return err
		})
	}()
	<-locked
	errs := f.inOneGroup(f.changing(f.get(1), newUser(1, value(name, "late"))), func(ctx context.Context) error {
		defer close(otherDone)
		return f.changing(nil, newUser(2))(ctx)
	})
	f.must(errors.Join(append(errs, <-unlocked)...))
	f.equal("the users", f.visit(Search{}), []int{1, 2})
}

func TestAGroupWhoseReplyIsLostIsNeverRepeated(t *testing.T) {
	t.Parallel()
	line, url := newCutter(t, pgtest.URL(t))
	f := newFixture(t, postgresAt(url))
	line.armed.Store(true)
	for _, err := range f.inOneGroup(f.CommitAudit, f.minting(newToken("a", "a"))) {
		if !errors.Is(err, errInDoubt) {
			t.Errorf("got %v, want a commit in doubt", err)
		}
	}
	f.equal("the audited", f.committedSubjects(), []string{"0", "1"})
}

func testLookupsAtOnceEachGetTheirOwn(t *testing.T, f *fixture) {
	const users = 40
	f.fill(users, func(n int) []record.Value { return []record.Value{value(name, fmt.Sprint(n))} })
	for _, n := range upTo(users) {
		f.save(newToken(fmt.Sprint("t", n), fmt.Sprint(n), ownedBy(n)))
	}
	unknown := strings.Split("abcdefghijklmnopqrstuvwxyz", "")
	f.exec(`UPDATE users SET sealed = ? WHERE id = ?`, []byte("damaged"), userID(7))
	f.must(errors.Join(together(f, f, 5*(users+1), func(f *fixture, i int) error {
		n := 1 + i%(users+1) // The last has no row.
		user, err := f.User(t.Context(), userID(n))
		if right := n == 7 && err != nil || n > users && user == nil && err == nil || user != nil && user.Live[0].Text == fmt.Sprint(n); !right {
			return fmt.Errorf("user %d: got %v and %w", n, user, err)
		}
		text := fmt.Sprint("t", n)
		found, err := f.PeekTokens(t.Context(), append(unknown[:i%2*fewTokens:i%2*fewTokens], text))
		if right := n > users && len(found) == 0 || len(found) == 1 && found[0].Owner == userID(n) && found[0].Meaning.Value == fmt.Sprint(n); !right {
			return fmt.Errorf("token %d: got %v", n, found)
		}
		return err
	})...))
}
