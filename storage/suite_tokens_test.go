package storage

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"testing"

	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
)

func newToken(text, value string, options ...func(*NewToken)) NewToken {
	token := NewToken{Token: record.Token{ID: ident.New(), Text: text, Created: 1, Meaning: record.Meaning{Transformer: 1, Policy: 2, Value: value}}}
	for _, option := range options {
		option(&token)
	}
	return token
}

func reused(token *NewToken) { token.Reuse = true }

func lapsed(token *NewToken) { token.Expires = 1 }

func ownedBy(n int) func(*NewToken) { return func(token *NewToken) { token.Owner = userID(n) } }

func (f *fixture) save(tokens ...NewToken) []string {
	f.t.Helper()
	texts, err := f.SaveTokens(f.t.Context(), tokens)
	f.must(err)
	return texts
}

// live returns those of the tokens that can be read, sorted.
func (f *fixture) live(texts ...string) []string {
	f.t.Helper()
	found, err := f.Tokens(f.t.Context(), texts)
	f.must(err)
	return slices.Sorted(maps.Keys(found))
}

func testTokens(t *testing.T, f *fixture) {
	first := newToken("z", "a")
	f.equal("the texts", f.save(first, newToken("y", "a"), newToken("x", "b")), []string{"z", "y", "x"})
	f.reopen()
	found, err := f.Tokens(t.Context(), append(slices.Repeat([]string{"unknown"}, maxListed), "z"))
	f.must(err)
	f.equal("the token", found, map[string]*record.Token{"z": &first.Token})
	texts, err := f.TokensMeaning(t.Context(), first.Meaning, 10)
	f.must(err)
	f.equal("the tokens of one value, oldest first", texts, []string{"z", "y"})

	for _, want := range []bool{true, false} {
		deleted, err := f.DeleteToken(t.Context(), "z")
		f.must(err)
		f.equal("deleted", deleted, want)
	}
	f.equal("those left", f.live("x", "y", "z"), []string{"x", "y"})
}

func testTokenReuse(t *testing.T, f *fixture) {
	otherPolicy := func(token *NewToken) { token.Meaning.Policy++ }
	f.equal("in one batch", f.save(newToken("1", "a", reused), newToken("2", "a", reused), newToken("3", "a", reused, otherPolicy)), []string{"1", "1", "3"})

	texts := make([][]string, 16)
	var savers sync.WaitGroup
	for i := range texts {
		savers.Go(func() {
			texts[i], _ = f.SaveTokens(t.Context(), []NewToken{newToken(fmt.Sprint("racer ", i), "b", reused)})
		})
	}
	savers.Wait()
	f.equal("at once", texts, slices.Repeat(texts[:1], len(texts)))
	f.equal("tokens", f.count("tokens"), 3)
}

func testTokenCollisions(t *testing.T, f *fixture) {
	f.save(newToken("taken", "a"))
	_, err := f.SaveTokens(t.Context(), []NewToken{newToken("new", "b"), newToken("taken", "c"), newToken("new", "d")})
	collision, _ := errors.AsType[*CollisionError](err)
	f.equal("the error", collision, &CollisionError{Places: []int{1, 2}})
	f.equal("the tokens", f.live("taken", "new"), []string{"taken"})
}

func testTokensExpire(_ *testing.T, f *fixture) {
	f.save(newToken("1", "a", lapsed), newToken("2", "b", lapsed, ownedBy(1)), newToken("3", "c", lapsed))
	f.equal("before the purge", f.live("1", "2", "3"), []string{})
	f.equal("the same value, and the same text", f.save(newToken("4", "a", reused), newToken("3", "d")), []string{"4", "3"})
	f.maintain()
	f.equal("after the purge", f.live("1", "2", "3", "4"), []string{"3", "4"})
	f.equal("rows", f.count("tokens"), 2)
}

func testTokensKeepTheirPolicy(t *testing.T, f *fixture) {
	f.save(
		newToken("1", "a", func(token *NewToken) { token.Meaning.Policy, token.Meaning.Transformer = name, alias }),
		newToken("2", "a", lapsed, func(token *NewToken) { token.Meaning.Policy = support }),
	)
	for _, slot := range []record.Slot{name, alias} {
		used, _ := errors.AsType[*InUseError](f.retire(slot))
		f.equal("the error", used, &InUseError{slot})
	}
	f.must(f.retire(support))
	_, err := f.DeleteToken(t.Context(), "1")
	f.must(errors.Join(err, f.retire(name)))
}

func testErasure(t *testing.T, f *fixture) {
	f.index(byName)
	f.must(f.put(newUser(1, value(name, "a")), newUser(2, value(name, "a"))))
	f.save(
		newToken("own", "a", ownedBy(1)),
		newToken("shared", "b", ownedBy(1)), newToken("", "b", reused, ownedBy(2)),
		newToken("direct", "c"), newToken("", "c", reused, ownedBy(1)),
	)
	erase := func(n int, wantFound bool, wantTokens ...string) {
		t.Helper()
		found, err := f.Erase(t.Context(), userID(n))
		f.must(err)
		f.equal("found", found, wantFound)
		f.equal("the tokens", f.live("own", "shared", "direct", "late"), wantTokens)
	}
	erase(1, true, "direct", "shared")
	f.equal("the users", f.visit(Search{}), []int{2})
	f.save(newToken("late", "d", ownedBy(1))) // An accessor read the user before the erasure.
	erase(1, false, "direct", "shared")
	erase(2, true, "direct")
	f.equal("entries and owners", f.count("index_entries")+f.count("token_owners"), 0)
}
