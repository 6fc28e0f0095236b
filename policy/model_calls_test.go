package policy_test

import (
	"fmt"
	"slices"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

// modelCall is one kind of request. Its functions run once it has been answered,
// since a stalled one is judged by what is in force by then.
type modelCall struct {
	kind, story, path string
	body              st.J
	// tool is the name and arguments of the same call as a tool, if it can be one.
	tool st.J
	// uses tells what the call would give, were there no limits.
	uses func(picks []string) []*modelUse
	// received reads a successful reply, and returns the ids of the records in it.
	received func(st.Reply) []string
	// served, if set, takes the effects of a successful reply into the model.
	served func(st.Reply, []*modelUse)
	// guesses, if set, tells how many of the call's tokens do not exist.
	guesses func() int
	// orphaned, if set, tells whether the definition that it names has been deleted.
	orphaned func() bool
	writes   bool
}

// modelUse is a call's use of one resource.
type modelUse struct {
	resource *modelResource
	// result is what the result limit counts of an execution.
	result int
	// gives is the records to be returned or changed. The judge empties it if the use is refused.
	gives []*modelRecord
	// walk is that of the call's cursor, if it has one. The judge replaces it at a new execution.
	walk *modelWalk
	// free and refusal are the judge's findings.
	free    bool
	refusal string
}

var modelCalls = []weighted[func(*modelWorld) modelCall]{
	{3, (*modelWorld).firstPage},
	{6, (*modelWorld).laterPage},
	{4, (*modelWorld).resolution},
	{2, (*modelWorld).write},
	{1, (*modelWorld).creation},
	{3, (*modelWorld).queryCall},
	{2, (*modelWorld).queryTool},
	{2, (*modelWorld).accessorTool},
}

// modelSending is a call, and who sends it.
type modelSending struct {
	modelCall
	bearer  *st.Client
	picks   []string
	stalled bool
}

func (w *modelWorld) anyCall() modelCall { return anyByWeight(w, "call", modelCalls)(w) }

func (w *modelWorld) address(call modelCall) modelSending {
	sending := modelSending{modelCall: call, bearer: w.subject.Client, picks: w.picks}
	if call.isTool() {
		sending.picks = modelPicksOfTools
		return sending
	}
	context := st.J{"picks": w.picks}
	if w.oneIn("through the backend", 4) {
		sending.bearer, context["jwt"] = w.backend, w.subject.Token
		sending.story += ", through the backend"
	}
	sending.body["context"] = context
	return sending
}

func (w *modelWorld) anyStatus() string {
	return anyOf(w, "status", "open", "open", "open", "open", "closed")
}

func (w *modelWorld) write() modelCall {
	status, note := w.anyStatus(), w.stamp()
	return modelCall{
		kind: "write", story: "a write to what is " + status, path: "/userstore/api/mutators", writes: true,
		body: st.J{"mutator_id": w.mutator.id, "selector_values": []string{status}, "row_data": st.Row(st.J{"note": note})},
		uses: func(picks []string) []*modelUse {
			matching := w.matching(w.mutator, status, picks)
			return []*modelUse{{resource: w.mutator, result: len(matching), gives: matching}}
		},
		received: func(reply st.Reply) []string {
			var changed struct {
				IDs []string `json:"user_ids"`
			}
			reply.Decode(&changed)
			return changed.IDs
		},
		served: func(_ st.Reply, uses []*modelUse) {
			for _, record := range uses[0].gives {
				record.note = note
			}
		},
	}
}

func (w *modelWorld) creation() modelCall {
	record := w.newRecord()
	record.reserved = true
	return modelCall{
		kind: "creation", story: "the creation of " + record.name, path: "/userstore/api/users", writes: true,
		body: st.J{"mutator_id": w.mutator.id, "id": record.id, "row_data": st.Row(record.values())},
		uses: func(picks []string) []*modelUse {
			record.reserved = false
			if !w.mutator.permits(nil, picks) {
				return []*modelUse{{resource: w.mutator}}
			}
			return []*modelUse{{resource: w.mutator, result: 1, gives: []*modelRecord{record}}}
		},
		received: func(reply st.Reply) []string {
			var id string
			if reply.Decode(&id); id == st.NilID {
				return nil
			}
			return []string{id}
		},
		served: func(_ st.Reply, uses []*modelUse) {
			if len(uses[0].gives) > 0 {
				record.deleted, record.erased = false, false
			}
		},
	}
}

// modelToken stands for the name of a record. One by value has a record of its own, with the token's id.
type modelToken struct {
	text   string
	policy *modelResource
	record *modelRecord
}

func (w *modelWorld) resolution() modelCall {
	var (
		texts  []string
		asked  []*modelRecord
		byText = map[string]modelToken{}
	)
	for range 1 + w.below("more tokens", 6) {
		token := anyOf(w, "token", w.tokens...)
		if w.oneIn("made up", 8) {
			token = modelToken{text: fmt.Sprint("guess-", len(texts)%2), record: &modelRecord{name: "a guess", deleted: true, erased: true}}
		}
		texts, asked, byText[token.text] = append(texts, token.text), append(asked, token.record), token
	}
	return modelCall{
		kind: "resolution", story: fmt.Sprint("the resolution of ", asked), path: st.Tokens + "/actions/resolve",
		body: st.J{"tokens": texts, "purposes": st.Names("operational")},
		uses: func(picks []string) []*modelUse {
			uses := []*modelUse{{resource: w.byReference}, {resource: w.byValue}}
			for _, use := range uses {
				for _, token := range w.tokens {
					if token.policy != use.resource || token.record.erased || !slices.Contains(texts, token.text) {
						continue
					}
					user := token.record
					if token.policy == w.byValue {
						user = nil
					}
					if use.result++; !token.record.deleted && use.resource.permits(user, picks) {
						use.gives = append(use.gives, token.record)
					}
				}
			}
			return slices.DeleteFunc(uses, func(use *modelUse) bool { return use.result == 0 })
		},
		received: func(reply st.Reply) (ids []string) {
			var items []struct{ Data, Token string }
			reply.Decode(&items)
			for _, item := range items {
				record := byText[item.Token].record
				if item.Data != "" && item.Data != record.name {
					w.t.Fatalf("the token of %s gave %q", record, item.Data)
				}
				if item.Data != "" && !slices.Contains(ids, record.id) {
					ids = append(ids, record.id)
				}
			}
			return ids
		},
		guesses: func() (unknown int) {
			for _, token := range byText {
				if token.record.erased {
					unknown++
				}
			}
			return unknown
		},
	}
}
