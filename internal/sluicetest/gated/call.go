package gated

import (
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

// What a caller sees of a gated call. Any other failure shows as its status.
const (
	GotData    = "data"
	GotNothing = "nothing"
	Got429     = "429"
	Got400     = "400"
)

// Call is a read, a write, a user creation or a token resolution, under some policy.
type Call struct {
	t    *testing.T
	Kind string
	// Way is that of a read.
	Way Way
	// ID is the accessor's, query's or mutator's, and Route is where that is defined.
	ID, Route string
	url       string
	// name is the definition's, by which a tool is called.
	name string
	// body is a request that reaches the first so many customers.
	body    func(records int) st.J
	records int
	fields  st.J
}

// Read returns a call of a new accessor, which reads names.
func Read(t *testing.T, s *st.Server, policy string) Call { return ByAccessor.Read(t, s, policy) }

// Write returns a call of a new mutator, which sets nicknames.
func Write(t *testing.T, s *st.Server, policy string) Call {
	id := s.Mutator("{name} <= ?", []string{"nickname"}, st.UnderPolicy(policy))
	return Call{t: t, Kind: "write", ID: id, Route: st.Mutators, url: "/userstore/api/mutators", records: 1, body: func(records int) st.J {
		return st.J{"mutator_id": id, "selector_values": NumberedNames(records), "row_data": st.Row(st.J{"nickname": "written"})}
	}}
}

// Creation returns a call that creates a user through a new mutator.
func Creation(t *testing.T, s *st.Server, policy string) Call {
	id := s.Mutator("{id} = ?", []string{"nickname"}, st.UnderPolicy(policy))
	return Call{t: t, Kind: "creation", ID: id, Route: st.Mutators, url: "/userstore/api/users", body: func(int) st.J {
		return st.J{"mutator_id": id, "row_data": st.Row(st.J{"nickname": "created"})}
	}}
}

// Resolution returns a call that resolves new tokens, of which there are three.
func Resolution(t *testing.T, s *st.Server, policy string) Call {
	var tokens []string
	for _, name := range NumberedNames(1, 2, 3) {
		tokens = append(tokens, s.Admin.Tokenize(name, policy))
	}
	return Call{t: t, Kind: "resolution", url: "/tokenizer/tokens/actions/resolve", records: 1, body: func(records int) st.J {
		return st.J{"tokens": tokens[:records]}
	}}
}

func (g Call) String() string {
	if g.Kind == "read" {
		return "read by " + g.Way.String()
	}
	return g.Kind
}

// Reaching returns the call for the first so many customers.
func (g Call) Reaching(records int) Call {
	g.records = records
	return g
}

// With returns the call with more fields in its request, or more arguments for its tool.
func (g Call) With(fields st.J) Call {
	g.fields = fields
	return g
}

// OnBehalfOf returns the call with an end user's token in its context.
func (g Call) OnBehalfOf(jwt any) Call { return g.With(st.J{"context": st.J{"jwt": jwt}}) }

// Edited changes some fields of the call's definition, and returns the call as it must then be made.
func (g Call) Edited(s *st.Server, fields st.J) Call {
	g.t.Helper()
	path := g.Route + "/" + g.ID
	definition := st.Merge(s.Admin.Get(path).Want(http.StatusOK).Object(), []st.J{fields})
	if g.name, _ = definition["name"].(string); !g.Way.Query {
		definition = st.Wrap(g.Route, definition)
	}
	s.Admin.Put(path, definition).Want(http.StatusOK)
	return g
}

// AsTool returns a read of the same accessor or query, as a tool.
func (g Call) AsTool() Call {
	g.Way.Tool = true
	return g
}

// Announces returns what the caller sees of an announced failure.
func (g Call) Announces(failure string) string {
	if g.Kind == "resolution" {
		return GotNothing
	}
	return failure
}

// Send makes the call as a client. A tool's reply goes through AsREST.
func (g Call) Send(c *st.Client) st.Reply {
	if g.Way.Tool {
		return AsREST(*c.CallTool(g.name, st.Merge(st.J{"name": NumberedNames(g.records)[0]}, []st.J{g.fields})))
	}
	body := g.body(g.records)
	maps.Copy(body, g.fields)
	return c.Post(g.url, body)
}

// Expect sends the call once for each outcome.
func (g Call) Expect(c *st.Client, outcomes ...string) {
	g.t.Helper()
	var got []string
	for range outcomes {
		got = append(got, Outcome(g.Send(c)))
	}
	if !slices.Equal(got, outcomes) {
		g.t.Errorf("%s: got %q, want %q", g, got, outcomes)
	}
}

// Outcome returns what a caller sees in a reply: GotData, GotNothing or a status.
func Outcome(reply st.Reply) string {
	if reply.Status != http.StatusOK {
		return strconv.Itoa(reply.Status)
	}
	for _, nothing := range []string{`{"data":[],`, `{"user_ids":[]}`, `"00000000-0000-0000-0000-000000000000"`, `[{"data":"",`} {
		if strings.HasPrefix(reply.Body, nothing) {
			return GotNothing
		}
	}
	return GotData
}

// StoredNicknames returns the nicknames that gated writes and creations have left.
func StoredNicknames(s *st.Server) []string {
	return slices.Sorted(slices.Values(s.Admin.Read(s.Accessor("ALL", []string{"nickname"})).Values("nickname")))
}
