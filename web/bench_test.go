package web_test

import (
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"github.com/sluice-vault/sluice/internal/node"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

// BenchmarkCall times all of a request but the network, from 32 callers on 10,000
// users: sign-in check, both limits, database, audit, reply and log line. It is
// the one to profile.
func BenchmarkCall(b *testing.B) {
	s := st.Start(b, func(config *node.Config) {
		config.Logger = slog.New(slog.NewJSONHandler(io.Discard, nil))
	})
	columns := []string{"name", "email", "nickname"}
	s.CopyUser(s.AddUsers(st.J{"name": "Customer 1", "email": "customer1@example.com", "nickname": "one"})[0], 9999)
	limits := st.WithThresholds(st.ExecutionLimit(100_000_000, 60, true), st.ResultLimit(100, true))
	agent, limited := s.NewClient(st.J{"claims": st.J{"role": "support"}}), s.Policy(limits)
	scripted := s.ScriptPolicy(`return context.server.claims.role === "support" && context.user.name != ""`, limits)

	var ids, tokens []string
	for _, row := range agent.Read(s.Accessor("ALL", []string{"id"})).Rows() {
		ids = append(ids, row["id"])
	}
	for range 1000 {
		tokens = append(tokens, agent.Tokenize("Customer 1", limited))
	}
	some := func(values []string, count int) []byte {
		first := rand.N(len(values) - count)
		list, _ := json.Marshal(values[first : first+count])
		return list
	}
	read := func(where, policy string, count int) func() string {
		accessor, format := s.Accessor(where, columns, st.UnderPolicy(policy)), `{"accessor_id":%q,"selector_values":%s}`
		if count > 1 {
			format = `{"accessor_id":%q,"selector_values":[%s]}`
		}
		return func() string { return fmt.Sprintf(format, accessor, some(ids, count)) }
	}
	resolve := func(count int) func() string {
		return func() string { return fmt.Sprintf(`{"tokens":%s}`, some(tokens, count)) }
	}
	for i, id := range ids[:1000] {
		s.Admin.Put("/authn/users/"+id, st.J{"profile": st.J{"external_alias": strconv.Itoa(i)}}).Want(http.StatusOK)
	}
	aliases := s.Accessor("{external_alias} = ?", columns, st.UnderPolicy(limited))
	byAlias := func() string {
		return fmt.Sprintf(`{"accessor_id":%q,"selector_values":["%d"]}`, aliases, rand.N(1000))
	}
	mutator := s.Mutator("{id} = ?", columns, st.UnderPolicy(limited))

	for _, c := range []struct {
		name, path, want string
		body             func() string
	}{
		{"ReadByID", "/userstore/api/accessors", "Customer 1", read("{id} = ?", limited, 1)},
		{"ReadWithScript", "/userstore/api/accessors", "Customer 1", read("{id} = ?", scripted, 1)},
		{"ReadByIndex", "/userstore/api/accessors", "Customer 1", byAlias},
		{"Read100", "/userstore/api/accessors", "Customer 1", read("{id} = ANY(?)", limited, 100)},
		{"Resolve1", "/tokenizer/tokens/actions/resolve", "Customer 1", resolve(1)},
		{"Resolve100", "/tokenizer/tokens/actions/resolve", "Customer 1", resolve(100)},
		{"Change", "/userstore/api/mutators", `["`, func() string {
			return fmt.Sprintf(`{"mutator_id":%q,"selector_values":%s,"row_data":{"nickname":{"value":"two"}}}`, mutator, some(ids, 1))
		}},
		{"Tokenize", "/tokenizer/tokens", `"data"`, func() string {
			return fmt.Sprintf(`{"data":"%d","transformer_rid":{"name":"UUID"},"access_policy_rid":{"id":%q}}`, rand.Int(), limited)
		}},
	} {
		b.Run(c.name, func(b *testing.B) {
			b.ReportAllocs()
			b.SetParallelism(max(1, 32/runtime.GOMAXPROCS(0)))
			b.RunParallel(func(calls *testing.PB) {
				for calls.Next() {
					request, _ := http.NewRequest(http.MethodPost, c.path, strings.NewReader(c.body()))
					request.Header.Set("Authorization", "Bearer "+agent.Token)
					reply := httptest.NewRecorder()
					if s.Node().Handler.ServeHTTP(reply, request); !strings.Contains(reply.Body.String(), c.want) {
						b.Errorf("got %d: %s", reply.Code, reply.Body)
						return
					}
				}
			})
		})
	}
}
