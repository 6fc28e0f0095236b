package token_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

const mebibyte = 1 << 20

func resolving(tokens ...string) st.J { return st.J{"tokens": tokens} }

func TestAResolutionIsBoundedAsItIsSent(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		agent := s.NewClient()
		tokenize := func(jsonText string) string {
			body := `{"transformer_rid": "UUID", "access_policy_rid": "AllowAll", "data": "` + strings.Repeat(jsonText, mebibyte) + `"}`
			return s.Admin.Post(st.Tokens, body).Want(http.StatusCreated).Text("data")
		}
		brackets, quotes := tokenize("<"), tokenize(`\"`)

		reply := agent.Post(st.Tokens+"/actions/resolve", resolving(brackets, brackets)).Want(http.StatusOK)
		st.ExpectEqual(t, "MiB in the reply", len(reply.Body)/mebibyte, 2)
		var items []struct{ Data, Token string }
		if reply.Decode(&items); len(items) != 2 || items[1].Data != strings.Repeat("<", mebibyte) || items[1].Token != brackets {
			t.Errorf("the reply is %.200s", reply.Body)
		}

		agent.Post(st.Tokens+"/actions/resolve", resolving(slices.Repeat([]string{quotes}, 33)...)).Want(http.StatusBadRequest, "64 MiB")
		st.WantAudit(t, s, "outcome=error&subject="+agent.ID, st.AuditEntry{Action: "resolve", Outcome: "error", Count: 1})
	})
}

func TestLargeTokensThatAreDeniedOrLimitedLookUnknown(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		policy := s.Policy()
		var tokens []string
		for range 65 {
			tokens = append(tokens, s.Admin.Tokenize(strings.Repeat("v", mebibyte), policy))
		}
		for about, edit := range map[string]st.J{
			"denied":  {"components": []st.J{{"template": st.Name("DenyAll")}}, "thresholds": st.J{}},
			"limited": st.Merge(st.WithThresholds(st.ResultLimit(1, true)), []st.J{{"components": []st.J{{"template": st.Name("AllowAll")}}}}),
		} {
			s.Edit(st.Policies, policy, edit).Want(http.StatusOK)
			st.ExpectEqual(t, about, s.Admin.Resolve(tokens), make([]string, len(tokens)))
		}
	})
}

func TestTokensAndValuesOfAnyLengthResolve(t *testing.T) {
	t.Parallel()
	st.RunOnBothStacks(t, func(t *testing.T, s *st.Server) {
		var tokens, values []string
		for _, kind := range []string{"tokenizebyvalue", "tokenizebyreference"} {
			for _, tokenBytes := range []int{1, 1000, 3000} {
				read := s.TokenReader("nickname", s.Transformer(kind, fmt.Sprintf(`return "t".repeat(%d) + Math.random()`, tokenBytes)))
				for _, valueBytes := range []int{1, 1500, 5000} {
					value := strings.Repeat("v", valueBytes)
					tokens, values = append(tokens, read(s.AddUsers(st.J{"nickname": value})[0])), append(values, value)
				}
			}
		}
		st.ExpectEqual(t, "values", s.Admin.Resolve(tokens, "operational"), values)
	})
}

// manyTokens returns an accessor that mints so many tokens for each of a user's copies.
func manyTokens(s *st.Server, users, each int, transformer string) string {
	s.Column("tags", "string", st.J{"is_array": true})
	tags := make([]string, each)
	for i := range tags {
		tags[i] = strconv.Itoa(i)
	}
	s.CopyUser(s.AddUsers(st.J{"tags": tags})[0], users-1)
	return s.Accessor("ALL", nil, st.J{"columns": []st.J{{"column": "tags", "transformer": transformer}}, "token_access_policy": "AllowAll"})
}

func TestAReadMintsMoreTokensThanOneCommitHolds(t *testing.T) {
	t.Parallel()
	st.RunOnBothStacks(t, func(t *testing.T, s *st.Server) {
		agent := s.NewClient()
		rows := agent.Read(manyTokens(s, 3, 700, "UUID")).Values("tags")

		for _, row := range rows {
			var tokens []string
			if err := json.Unmarshal([]byte(row), &tokens); err != nil {
				t.Fatal(err)
			}
			for i, value := range s.Admin.Resolve(tokens) {
				st.ExpectEqual(t, "value", value, strconv.Itoa(i))
			}
		}
		if entries := s.AuditEntries("subject=" + agent.ID); len(rows) != 3 || len(entries) != 1 || len(entries[0].Records) != 3 {
			t.Errorf("%d rows have the entries %v", len(rows), entries)
		}
	})
}

func TestAReadThatFailsLateLeavesNoToken(t *testing.T) {
	t.Parallel()
	st.RunOnBothStacks(t, func(t *testing.T, s *st.Server) {
		transformer := s.Transformer("tokenizebyvalue", `return data === "1100" ? "token-0" : "token-" + data`, st.J{"name": "Colliding"})
		agent := s.NewClient()

		agent.Read(manyTokens(s, 1, 1101, transformer)).Want(http.StatusConflict, "Colliding")

		st.ExpectEqual(t, "tokens", len(s.Admin.TokensOfValue("0", "Colliding", "AllowAll")), 0)
		st.WantAudit(t, s, "subject="+agent.ID, st.AuditEntry{Action: "execute", Outcome: "error", Count: 1})
	})
}

func TestAReadMintsABoundedNumberOfTokens(t *testing.T) {
	t.Parallel()
	st.Run(t, func(_ *testing.T, s *st.Server) {
		s.Admin.Read(manyTokens(s, 201, 1000, "UUID")).Want(http.StatusBadRequest, "200000 tokens", "limit")
	})
}
