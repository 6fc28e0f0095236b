package token_test

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

func TestEveryUseOfTokensIsAuditedWithoutThem(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		const value = "secret value"
		service, order := s.NewClient(), st.TokenOrder(value, "UUID", "AllowAll")
		made := service.Post(st.Tokens, order).Want(http.StatusCreated).Text("data")
		service.TokensOfValue(value, "UUID", "AllowAll")
		service.Post(st.Tokens+"/actions/lookuporcreate", lookUpOrCreate("UUID", value, "another")).Want(http.StatusOK)
		service.Post(st.Tokens+"/actions/inspect", st.J{"token": made}).Want(http.StatusOK)
		time.Sleep(time.Second)
		for range 3 {
			service.Resolve([]string{"guess-1", "guess-2", "guess-2"})
		}
		time.Sleep(time.Second)
		service.Resolve([]string{made, "guess-3"})

		type entry struct {
			Action, Outcome string
			Count, Results  int
		}
		var log struct{ Data []entry }
		reply := s.Admin.Get("/admin/audit?subject=" + service.ID).Want(http.StatusOK)
		reply.Decode(&log)
		slices.SortFunc(log.Data, func(a, b entry) int { return strings.Compare(fmt.Sprint(a), fmt.Sprint(b)) })
		st.ExpectEqual(t, "entries", log.Data, []entry{
			{"inspect", "allowed", 1, 1}, {"lookup", "allowed", 1, 1},
			{"resolve", "allowed", 1, 1}, {"resolve", "denied", 1, 1}, {"resolve", "denied", 3, 6},
			{"tokenize", "allowed", 1, 1}, {"tokenize", "allowed", 1, 2},
		})
		for _, secret := range []string{value, made, "guess"} {
			if strings.Contains(reply.Body, secret) {
				t.Errorf("the log holds %q", secret)
			}
		}
	})
}

func lookUpOrCreate(transformer string, values ...string) st.J {
	return st.J{
		"data": values, "transformer_rids": slices.Repeat([]string{transformer}, len(values)), "access_policy_rids": slices.Repeat([]string{"AllowAll"}, len(values)),
	}
}

func TestErasureSparesATokenThatAServiceWasAlsoGiven(t *testing.T) {
	t.Parallel()
	st.RunOnBothStacks(t, func(t *testing.T, s *st.Server) {
		user := s.AddUsers(st.J{"name": "Shared", "nickname": "Own"})[0]
		transformer := s.RandomTokenizer("tokenizebyvalue")
		shared, own := s.TokenReader("name", transformer)(user), s.TokenReader("nickname", transformer)(user)
		given := s.Admin.Post(st.Tokens+"/actions/lookuporcreate", lookUpOrCreate(transformer, "Shared")).ListedTokens()
		st.ExpectEqual(t, "the service's token", given, []string{shared})

		s.Admin.Delete(st.DirectUsers + "/" + user + "?erase=true").Want(http.StatusNoContent)

		st.ExpectEqual(t, "values", s.Admin.Resolve([]string{shared, own}), []string{"Shared", ""})
	})
}
