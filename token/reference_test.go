package token_test

import (
	"encoding/json"
	"net/http"
	"sync"
	"testing"
	"time"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

func TestATokenByReferenceFollowsTheValueAndItsConsent(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	s.SetRetention(st.RetentionOfStore, "softdeleted", 1, "year")
	user, write := s.RetainedUser(st.Row(st.J{"name": "Name 1"}, "operational", "support"))
	tokens := []string{
		s.TokenReader("name", s.RandomTokenizer("tokenizebyreference"))(user),
		s.TokenReader("name", s.RandomTokenizer("tokenizebyvalue"))(user),
	}
	expect := func(when, want string, purposes ...string) {
		t.Helper()
		st.WantDeepEqual(t, when, s.Admin.Resolve(tokens, purposes...), []string{want, "Name 1"})
	}

	expect("at first", "Name 1", "support")
	expect("with no purpose", "Name 1")
	expect("with one purpose too many", "", "support", "marketing")
	write(st.J{"name": st.J{"value": "Name 2", "purpose_deletions": st.Names("support")}})
	expect("after a change", "Name 2", "operational")
	expect("after a withdrawal", "", "support")
	write(st.J{"name": st.J{"value": nil}})
	expect("without a value", "", "operational")
	write(st.Row(st.J{"name": "Name 3"}))
	expect("with one again", "Name 3", "operational")
	s.Admin.Delete(st.DirectUsers + "/" + user).Want(http.StatusNoContent)
	expect("without the user", "", "operational")
}

func TestATokenByReferenceStandsForOneElementOfAnArray(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	s.Column("tags", "string", st.J{"is_array": true})
	user, write := s.RetainedUser(st.Row(st.J{"tags": []string{"a", "b"}}))
	var tokens []string
	if err := json.Unmarshal([]byte(s.TokenReader("tags", s.RandomTokenizer("tokenizebyreference"))(user)), &tokens); err != nil {
		t.Fatal(err)
	}
	st.WantDeepEqual(t, "at first", s.Admin.Resolve(tokens, "operational"), []string{"a", "b"})
	write(st.Row(st.J{"tags": []string{"b", "c"}}))
	st.WantDeepEqual(t, "after a change", s.Admin.Resolve(tokens, "operational"), []string{"", "b"})
}

func TestATokenFollowsAnElementThatIsRespelledInACaselessArray(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	column := s.Column("tags", "string", st.J{"is_array": true, "ignore_case": true})
	user, write := s.RetainedUser(st.Row(st.J{"tags": []string{"Blue", "Red"}}))
	var tokens []string
	if err := json.Unmarshal([]byte(s.TokenReader("tags", s.RandomTokenizer("tokenizebyreference"))(user)), &tokens); err != nil {
		t.Fatal(err)
	}
	write(st.Row(st.J{"tags": []string{"BLUE"}}))
	st.WantDeepEqual(t, "respelled", s.Admin.Resolve(tokens), []string{"BLUE", ""})
	s.Edit(st.Columns, column, st.J{"ignore_case": false}).Want(http.StatusOK)
	st.WantDeepEqual(t, "once case counts", s.Admin.Resolve(tokens), []string{"BLUE", ""})
}

func TestThePolicyOfATokenByReferenceSeesItsUser(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	users := s.AddUsers(st.J{"name": "Customer 1", "nickname": "open"}, st.J{"name": "Customer 2", "nickname": "closed"})
	policy := s.ScriptPolicy(`return context.server.action === "Resolve" && context.user.nickname === "open"`)
	read := s.TokenReader("name", s.RandomTokenizer("tokenizebyreference"), st.J{"token_access_policy": st.ID(policy)})
	st.WantDeepEqual(t, "values", s.Admin.Resolve([]string{read(users[0]), read(users[1])}, "operational"), []string{"Customer 1", ""})
}

func TestOnlyAnAccessorMakesATokenByReference(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	request := st.J{"data": "value 1", "transformer_rid": st.ID(s.RandomTokenizer("tokenizebyreference")), "access_policy_rid": st.Name("AllowAll")}
	s.Admin.Post("/tokenizer/tokens", request).Want(http.StatusBadRequest, "must have tokenizebyvalue")
}

func TestWhenATokenIsReused(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	type sameToken struct{ again, forAnotherUser, underAnotherPolicy, afterAChange bool }
	for _, test := range []struct {
		kind  string
		reuse bool
		want  sameToken
	}{
		{"tokenizebyvalue", false, sameToken{}},
		{"tokenizebyreference", false, sameToken{}},
		{"tokenizebyvalue", true, sameToken{again: true, forAnotherUser: true}},
		{"tokenizebyreference", true, sameToken{again: true, afterAChange: true}},
	} {
		users := s.AddUsers(st.J{"name": "Same"}, st.J{"name": "Same"})
		transformer := s.RandomTokenizer(test.kind, st.J{"reuse_existing_token": test.reuse})
		read, readOtherwise := s.TokenReader("name", transformer), s.TokenReader("name", transformer, st.J{"token_access_policy": st.Name("DenyAll")})
		first := read(users[0])
		got := sameToken{again: read(users[0]) == first, forAnotherUser: read(users[1]) == first, underAnotherPolicy: readOtherwise(users[0]) == first}
		s.Admin.Put(st.DirectUsers+"/"+users[0], st.J{"profile": st.J{"name": "Changed"}}).Want(http.StatusOK)
		got.afterAChange = read(users[0]) == first
		st.WantDeepEqual(t, test.kind, got, test.want)
	}
}

func TestConcurrentReadsShareOneTokenByReference(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	s.AddUsers(st.J{"name": "Customer 1"})
	transformer := s.RandomTokenizer("tokenizebyreference", st.J{"reuse_existing_token": true})
	accessor := s.Accessor("ALL", nil, st.J{"columns": []st.J{
		{"column": st.Name("name"), "transformer": st.ID(transformer), "token_access_policy": st.Name("AllowAll")},
	}})
	var readers sync.WaitGroup
	replies := make([]st.Reply, 8)
	for i := range replies {
		readers.Go(func() { replies[i] = s.Admin.Read(accessor) })
	}
	readers.Wait()
	for _, reply := range replies {
		st.WantDeepEqual(t, "the token", reply.Rows()[0]["name"], replies[0].Rows()[0]["name"])
	}
}

func TestAReusedTokenKeepsItsExpiry(t *testing.T) {
	t.Parallel()
	for _, kind := range []string{"tokenizebyvalue", "tokenizebyreference"} {
		st.Run(t, func(t *testing.T, s *st.Server) {
			user := s.AddUsers(st.J{"name": "Customer 1"})[0]
			read := s.TokenReader("name", s.RandomTokenizer(kind, st.J{"reuse_existing_token": true, "token_ttl_seconds": 3}))
			first := read(user)
			time.Sleep(2 * time.Second)
			st.WantDeepEqual(t, kind+", while it lives", read(user), first)
			time.Sleep(time.Second)
			st.WantDeepEqual(t, kind+", the old and the new", s.Admin.Resolve([]string{first, read(user)}, "operational"), []string{"", "Customer 1"})
			s.Admin.Post("/tokenizer/tokens/actions/inspect", st.J{"token": first}).Want(http.StatusNotFound)
		})
	}
}

func TestATokenByReferenceIsResolvedForOperationalIfNoPurposeIsNamed(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	user, write := s.RetainedUser(st.Row(st.J{"name": "A"}, "operational", "support"))
	policy := s.ScriptPolicy(`return context.server.purpose_names.join() == "operational"`)
	accessor := s.Accessor("ALL", nil, st.J{
		"columns": []st.J{{"column": st.Name("name"), "transformer": st.Name("UUIDByReference")}}, "token_access_policy": st.ID(policy),
	})
	tokens := append(s.Admin.Read(accessor).Values("name"), s.Admin.Tokenize("by value", policy))
	st.ExpectEqual(t, "by reference alone", s.Admin.Resolve(tokens), []string{"A", ""})

	write(st.Row(st.J{"name": "B"}))
	st.ExpectEqual(t, "the current value of "+user, s.Admin.Resolve(tokens), []string{"B", ""})
	write(st.J{"name": st.J{"purpose_deletions": st.Names("operational")}})
	st.ExpectEqual(t, "without that consent", s.Admin.Resolve(tokens), []string{"", ""})
}
