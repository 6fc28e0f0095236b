package token_test

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/internal/sluicetest/gated"
)

const (
	lookUpOrCreateRoute = st.Tokens + "/actions/lookuporcreate"
	randomTokenScript   = `return "t" + Math.random()`
)

func tokenBatch(transformer string, values ...string) st.J {
	return st.J{
		"data":               values,
		"transformer_rids":   slices.Repeat(st.Names(transformer), len(values)),
		"access_policy_rids": slices.Repeat(st.Names("AllowAll"), len(values)),
	}
}

func newTokenOfValue(c *st.Client, value, transformer, policy string) string {
	return c.Post(st.Tokens, st.TokenOrder(value, transformer, policy)).Want(http.StatusCreated).Text("data")
}

func TestATokenStandsForItsValueUntilItIsDeleted(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		const value = "customer1@example.com \"é\" \x00 😀"
		client := s.NewClient()
		deleted, kept := newTokenOfValue(client, value, "UUID", "AllowAll"), newTokenOfValue(client, value, "UUID", "AllowAll")

		s.Restart(1000 * time.Hour)
		st.ExpectEqual(t, "values", client.Resolve([]string{deleted, kept}), []string{value, value})
		st.ExpectEqual(t, "no tokens", client.Resolve(nil), []string{})

		client.Delete(st.Tokens + "?token=" + deleted).Want(http.StatusNoContent)
		st.ExpectEqual(t, "values", client.Resolve([]string{deleted, kept}), []string{"", value})
		st.ExpectEqual(t, "tokens", client.TokensOfValue(value, "UUID", "AllowAll"), []string{kept})
		client.Delete(st.Tokens + "?token=" + deleted).Want(http.StatusNotFound)
		client.Post(st.Tokens+"/actions/inspect", st.J{"token": deleted}).Want(http.StatusNotFound)
	})
}

func TestATokensPolicySeesTheResolutionsActionAndPurposes(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		tokens := []string{s.Admin.Tokenize("a", s.ScriptPolicy(`return context.server.action === "Resolve" && context.server.purpose_names.join() === "support"`))}

		st.ExpectEqual(t, "for support", s.Admin.Resolve(tokens, "support"), []string{"a"})
		st.ExpectEqual(t, "for marketing", s.Admin.Resolve(tokens, "marketing"), []string{""})
		st.ExpectEqual(t, "for no purpose", s.Admin.Resolve(tokens), []string{""})
	})
}

func TestTokensAreLookedUpByValueTransformerAndPolicy(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		const value = "customer1@example.com"
		older, newer := newTokenOfValue(s.Admin, value, "UUID", "AllowAll"), newTokenOfValue(s.Admin, value, "UUID", "AllowAll")
		denied, shaped := newTokenOfValue(s.Admin, value, "UUID", "DenyAll"), newTokenOfValue(s.Admin, value, "EmailToID", "AllowAll")

		st.ExpectEqual(t, "tokens", s.Admin.TokensOfValue(value, "UUID", "AllowAll"), []string{older, newer})
		st.ExpectEqual(t, "of another policy", s.Admin.TokensOfValue(value, "UUID", "DenyAll"), []string{denied})
		st.ExpectEqual(t, "of another transformer", s.Admin.TokensOfValue(value, "EmailToID", "AllowAll"), []string{shaped})
		st.ExpectEqual(t, "of another value", s.Admin.TokensOfValue(strings.ToUpper(value), "UUID", "AllowAll"), []string{})

		batch := s.Admin.Post(lookUpOrCreateRoute, tokenBatch("UUID", "new", value, "new")).ListedTokens()
		st.ExpectEqual(t, "looked up or created", batch, []string{batch[0], older, batch[0]})
		st.ExpectEqual(t, "their values", s.Admin.Resolve(batch), []string{"new", value, "new"})
	})
}

func TestInspectingATokenShowsAllButItsValue(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		type named struct{ Name string }
		type inspection struct {
			Token       string
			Created     time.Time
			Transformer named
			Policy      named `json:"access_policy"`
		}
		token := newTokenOfValue(s.Admin, "Customer 1", "UUID", "DenyAll")
		want := inspection{token, time.Now(), named{"UUID"}, named{"DenyAll"}}
		time.Sleep(time.Second)

		var got inspection
		reply := s.NewClient().Post(st.Tokens+"/actions/inspect", st.J{"token": token}).Want(http.StatusOK)
		reply.Decode(&got)

		st.ExpectEqual(t, "inspection", got, want)
		st.ExpectEqual(t, "shows the value", strings.Contains(reply.Body, "Customer 1"), false)
	})
}

func TestAReusedTokenIsOneTokenUnderSimultaneousCalls(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		s.Transformer("tokenizebyvalue", randomTokenScript, st.J{"name": "reusing", "reuse_existing_token": true})
		accessor := s.Accessor("{name} = ?", nil, st.J{
			"columns": []st.J{{"column": st.Name("name"), "transformer": st.Name("reusing"), "token_access_policy": st.Name("AllowAll")}},
		})

		var callers sync.WaitGroup
		var replies [6]struct{ created, read, batch st.Reply }
		for i := range replies {
			callers.Go(func() {
				replies[i].created = s.Admin.Post(st.Tokens, st.TokenOrder("Customer 1", "reusing", "AllowAll"))
			})
			callers.Go(func() { replies[i].read = s.Admin.Read(accessor, "Customer 1") })
			callers.Go(func() { replies[i].batch = s.Admin.Post(lookUpOrCreateRoute, tokenBatch("UUID", "Customer 1")) })
		}
		callers.Wait()

		reused, lookedUp := s.Admin.TokensOfValue("Customer 1", "reusing", "AllowAll"), s.Admin.TokensOfValue("Customer 1", "UUID", "AllowAll")
		for _, reply := range replies {
			st.ExpectEqual(t, "created", []string{reply.created.Text("data")}, reused)
			st.ExpectEqual(t, "read", reply.read.Values("name"), reused)
			st.ExpectEqual(t, "looked up or created", reply.batch.ListedTokens(), lookedUp)
		}
		st.ExpectEqual(t, "under another policy", s.Admin.Resolve([]string{newTokenOfValue(s.Admin, "Customer 1", "reusing", "DenyAll")}), []string{""})
	})
}

func TestATokenThatKeepsCollidingIsAConflict(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		s.Transformer("tokenizebyvalue", "return data[0]", st.J{"name": "initial"})
		newTokenOfValue(s.Admin, "apple", "initial", "AllowAll")

		s.Admin.Post(st.Tokens, st.TokenOrder("apricot", "initial", "AllowAll")).Want(http.StatusConflict, "initial")
		s.Admin.Post(lookUpOrCreateRoute, tokenBatch("initial", "banana", "cherry", "coconut")).Want(http.StatusConflict, "initial")

		st.ExpectEqual(t, "values", s.Admin.Resolve([]string{"a", "b", "c"}), []string{"apple", "", ""})
	})
}

func TestATokenThatCollidesIsGeneratedAgain(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		// Some of the 400 all but surely collide once, and none does every time.
		s.Transformer("tokenizebyvalue", "return String(Math.floor(Math.random() * 15000))", st.J{"name": "short"})
		values := make([]string, 400)
		for i := range values {
			values[i] = fmt.Sprint("value ", i)
		}

		tokens := s.Admin.Post(lookUpOrCreateRoute, tokenBatch("short", values...)).ListedTokens()

		st.ExpectEqual(t, "values", s.Admin.Resolve(tokens), values)
	})
}

func TestABadTokenRequestNamesItsField(t *testing.T) {
	gated.Run(t, func(_ *testing.T, s *st.Server) {
		s.Transformer("tokenizebyreference", randomTokenScript, st.J{"name": "by_reference"})
		s.Transformer("tokenizebyvalue", `return ""`, st.J{"name": "blank"})
		for _, c := range []struct {
			action string
			body   st.J
			cause  string
		}{
			{"", st.TokenOrder("", "UUID", "AllowAll"), "data"},
			{"", st.TokenOrder("a", "unknown", "AllowAll"), "transformer_rid"},
			{"", st.TokenOrder("a", "Redact", "AllowAll"), "tokenizebyvalue"},
			{"", st.TokenOrder("a", "by_reference", "AllowAll"), "tokenizebyvalue"},
			{"", st.TokenOrder("a", "blank", "AllowAll"), "blank"},
			{"", st.TokenOrder("a", "UUID", ""), "access_policy_rid"},
			{"/actions/lookup", st.TokenOrder("a", "UUID", "unknown"), "access_policy_rid"},
			{"/actions/lookuporcreate", st.J{"data": []string{"a"}}, "same length"},
			{"/actions/lookuporcreate", tokenBatch("UUID", "a", ""), "item 1"},
			{"/actions/resolve", st.J{"tokens": make([]string, 1001)}, "1000"},
			{"/actions/inspect", st.J{}, "token"},
		} {
			s.Admin.Post(st.Tokens+c.action, c.body).Want(http.StatusBadRequest, c.cause)
		}
		s.Admin.Delete(st.Tokens).Want(http.StatusBadRequest, "token")
	})
}
