package policy_test

import (
	"fmt"
	"slices"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

// modelMostRows is the most that one call of a query can give.
const modelMostRows = 10_000

func (stage *modelStage) defineQuery(s *st.Server) {
	stage.changeShop(`CREATE TABLE people (id INTEGER, name TEXT, status TEXT)`)
	stage.query = &modelResource{name: "query", tool: "Query", policy: s.Policy(), mostInCall: modelMostRows}
	stage.query.id = s.Query(`SELECT id, 'shop:' || id AS record, name FROM people WHERE status = ? ORDER BY rowid`, []string{"record"},
		st.J{"parameters": []st.J{{"name": "status"}}}, st.UnderPolicy(stage.query.policy), st.AsTool(stage.query.tool))
}

// newRow adds a row to the source. It has a user's name, so that the subject's picks apply, and yet is another record.
func (w *modelWorld) newRow(key int) (statement string) {
	row := &modelRecord{id: fmt.Sprint("shop:", key), name: fmt.Sprint("r", key), status: "open"}
	w.rows = append(w.rows, row)
	return fmt.Sprintf(`INSERT INTO people (rowid, id, name, status) VALUES (%d, %d, '%s', 'open');`, len(w.rows), key, row.name)
}

func (w *modelWorld) fillSource() {
	statements := `DELETE FROM people;`
	for _, key := range []int{0, 1, 2, 3, 4, 1} {
		statements += w.newRow(key)
	}
	w.changeShop(statements)
}

// changeRow is the step of the source's owner, of which the server is told nothing.
func (w *modelWorld) changeRow() {
	if w.oneIn("add", 4) {
		w.changeShop(w.newRow(w.below("key", modelRecords)))
		w.t.Logf("the source gains a row of %s", w.rows[len(w.rows)-1].id)
		return
	}
	i := w.below("row", len(w.rows))
	row := w.rows[i]
	row.status = map[string]string{"open": "closed", "closed": "open"}[row.status]
	w.changeShop(fmt.Sprintf(`UPDATE people SET status = '%s' WHERE rowid = %d`, row.status, i+1))
	w.t.Logf("row %d of the source, of %s, is now %s", i+1, row.id, row.status)
}

func (w *modelWorld) queryCall() modelCall {
	status := w.anyStatus()
	return modelCall{
		kind: "query", story: "a query for what is " + status, path: "/userstore/api/accessors",
		body: st.J{"accessor_id": w.query.id, "selector_values": []string{status}},
		tool: st.J{"name": w.query.tool, "arguments": st.J{"status": status}},
		uses: func(picks []string) []*modelUse {
			matching := slices.DeleteFunc(slices.Clone(w.rows), func(row *modelRecord) bool { return row.status != status || !w.query.permits(row, picks) })
			return []*modelUse{{resource: w.query, result: len(matching), gives: matching}}
		},
		received: func(reply st.Reply) []string { return reply.Values("record") },
	}
}

// modelPicksOfTools stands in for the context, which a tool call cannot have.
var modelPicksOfTools = []string{"r1", "r2", "r4"}

func (w *modelWorld) queryTool() modelCall { return asTool(w.queryCall()) }

// accessorTool starts a walk, or takes up one that REST began, if that goes the only way that tools do.
func (w *modelWorld) accessorTool() modelCall {
	from, story := modelCursor{status: w.anyStatus(), sortKey: "id"}, "a first page"
	for i, cursor := range w.subject.cursors {
		if cursor.sortKey == "id" && !cursor.descending && !cursor.backward {
			from, story = cursor, fmt.Sprintf("the page of cursor %d, beside %s", i, cursor.edge.name)
		}
	}
	if w.oneIn("afresh", 3) {
		from, story = modelCursor{status: from.status, sortKey: "id"}, "a first page"
	}
	call := w.pageOf(story, from, toolPageRows)
	call.tool = st.J{"name": w.accessor.tool, "arguments": st.J{"status": from.status, "cursor": from.text}}
	return asTool(call)
}

// asTool speaks an earlier revision of the protocol, whose requests need no header of their own.
func asTool(call modelCall) modelCall {
	call.kind, call.story, call.path = call.kind+" as a tool", call.story+", as a tool", "/mcp"
	call.body = st.J{"jsonrpc": "2.0", "id": 1, "method": "tools/call", "params": call.tool}
	return call
}

func (call modelCall) isTool() bool { return call.path == "/mcp" }

// client has the headers that a tool call needs, which do no harm to the others.
func (w *modelWorld) client(sending modelSending) *st.Client {
	return w.node.Bearing(sending.bearer, "Content-Type", "application/json", "Accept", "application/json, text/event-stream")
}
