package gated

import (
	"fmt"
	"sync/atomic"
	"testing"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

// Way is one way to read: an accessor or a query, by REST or as a tool.
type Way struct{ Query, Tool bool }

// The ways to read.
var (
	ByAccessor     = Way{}
	ByQuery        = Way{Query: true}
	ByAccessorTool = Way{Tool: true}
	ByQueryTool    = Way{Query: true, Tool: true}

	// RESTWays can carry a context, and their replies have headers of their own.
	RESTWays = []Way{ByAccessor, ByQuery}
	Ways     = []Way{ByAccessor, ByQuery, ByAccessorTool, ByQueryTool}
	// QueryWays read a source.
	QueryWays = []Way{ByQuery, ByQueryTool}
)

func (w Way) String() string {
	return map[Way]string{ByAccessor: "accessor", ByQuery: "query", ByAccessorTool: "accessor as a tool", ByQueryTool: "query as a tool"}[w]
}

// reads numbers the definitions, since a tool is called by its name.
var reads atomic.Int64

// Read returns a call of a new accessor or query, which reads names. Fields change its definition.
func (w Way) Read(t *testing.T, s *st.Server, policy string, fields ...st.J) Call {
	t.Helper()
	call := Call{t: t, Kind: "read", Way: w, url: "/userstore/api/accessors", records: 1, name: fmt.Sprint("read_", reads.Add(1))}
	definition := st.Merge(st.AsTool(call.name), append([]st.J{st.UnderPolicy(policy)}, fields...))
	if w.Query {
		call.Route, call.ID = st.Queries, s.Query("SELECT id, name FROM customers WHERE name <= ? ORDER BY id", []string{"name"},
			st.J{"parameters": []st.J{{"name": "name"}}}, definition)
	} else {
		call.Route, call.ID = st.Accessors, s.Accessor("{name} <= ?", []string{"name"}, definition)
	}
	call.body = func(records int) st.J { return st.J{"accessor_id": call.ID, "selector_values": NumberedNames(records)} }
	return call
}

// NamesThrough is the field that gives a read's column a transformer, or other settings.
func (w Way) NamesThrough(settings st.J) st.J {
	column := st.J{"column": st.Name("name")}
	if w.Query {
		column["column"] = "name"
	}
	return st.J{"columns": []st.J{st.Merge(column, []st.J{settings})}}
}

// Reads returns a call in each of some ways. Each has a definition, and so a counter, of its own.
func Reads(t *testing.T, s *st.Server, policy string, ways []Way, fields ...st.J) (calls []Call) {
	t.Helper()
	for _, way := range ways {
		calls = append(calls, way.Read(t, s, policy, fields...))
	}
	return calls
}
