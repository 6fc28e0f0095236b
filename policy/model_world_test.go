package policy_test

import (
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/internal/sluicetest/gated"
)

// modelRecords is how many records a sequence begins with.
const modelRecords = 8

// modelStage is what all sequences share. Counters belong to a subject, so a new one starts afresh.
type modelStage struct {
	nodes   []*st.Server
	backend *st.Client
	// logics has a template for each logic.
	logics                                         map[modelLogic]st.J
	accessor, query, mutator, byReference, byValue *modelResource
	// changeShop runs statements on the source that the query reads.
	changeShop func(statements string)
	// minter is an accessor that gives a token by reference to every name.
	minter             string
	valueTokens        []modelToken
	accessors, budgets int
	reached            map[string]int
}

// modelResource is what a counter is kept for: an accessor, a query, a mutator or a token policy.
type modelResource struct {
	name, id, policy string
	// tool is its name as a tool, if it is one.
	tool string
	modelLimits
	logic modelLogic
	// edits counts those of the accessor itself.
	edits int
	// pages is set if its results can be walked, and alwaysSilent if its limits are never announced.
	pages, alwaysSilent bool
	// mostInCall is the API's own bound on a call, if there is one.
	mostInCall int
}

// modelLimits is thresholds. A limit of 0 is off.
type modelLimits struct {
	calls, windowSeconds, results  int
	announceCalls, announceResults bool
}

type modelLogic string

const (
	allowsEveryone modelLogic = "everyone"
	allowsPicked   modelLogic = "picked"
	allowsNobody   modelLogic = "nobody"
)

// modelRecord is a user, or a row of the source. A user that is created again under its id is another modelRecord.
type modelRecord struct {
	id, name, status, note string
	deleted, erased        bool
	// reserved keeps the writer from a record that a call under way is to create.
	reserved bool
}

// modelWorld is one sequence, and all that the model knows of it.
type modelWorld struct {
	*modelStage
	t *rapid.T
	// node serves the current step.
	node    *st.Server
	subject *modelSubject
	// picks is the part of the subject's context that names the records which it wants.
	picks   []string
	records []*modelRecord
	// rows are those of the source, in its order.
	rows   []*modelRecord
	tokens []modelToken
	budget *modelBudget
	// suspensions has the id of each, by its subject.
	suspensions map[string]string
	// figures is what exposure tells, by resource.
	figures map[*modelResource]*modelFigure
	stamps  int
}

// modelSubject is a client, and what it has been counted for and given.
type modelSubject struct {
	*st.Client
	deleted    bool
	executions map[*modelResource][]time.Time
	cursors    []modelCursor
	// given has the id of each record that it was ever given, or changed.
	given map[string]bool
}

func newModelStage(t *testing.T, s *st.Server, nodes int, reached map[string]int) *modelStage {
	stage := &modelStage{nodes: []*st.Server{s}, backend: s.NewClient(st.J{"scopes": []string{"data"}}), reached: reached}
	s.Column("status", "string")
	s.Column("note", "string")
	picked := s.Define(st.Templates, st.J{"function": `function policy(context) {
		return !context.user?.name || (context.client.picks ?? "` + strings.Join(modelPicksOfTools, " ") + `".split(" ")).includes(context.user.name)
	}`})
	stage.logics = map[modelLogic]st.J{allowsEveryone: st.Name("AllowAll"), allowsPicked: st.ID(picked), allowsNobody: st.Name("DenyAll")}

	stage.accessor = &modelResource{name: "accessor", policy: s.Policy(), pages: true}
	stage.defineAccessor(s)
	stage.changeShop = func(statements string) { gated.ChangeShop(t, s, statements) }
	stage.defineQuery(s)
	stage.mutator = &modelResource{name: "mutator", policy: s.Policy(), mostInCall: 10_000}
	stage.mutator.id = s.Mutator("{status} = ?", []string{"name", "status", "note"}, st.UnderPolicy(stage.mutator.policy))
	tokenPolicy := func(name string) *modelResource {
		id := s.Policy()
		return &modelResource{name: name, id: id, policy: id, alwaysSilent: true, mostInCall: 1000}
	}
	stage.byReference, stage.byValue = tokenPolicy("tokens by reference"), tokenPolicy("tokens by value")
	stage.minter = s.Accessor("ALL", nil, st.J{
		"columns":             []st.J{{"column": st.Name("name"), "transformer": st.ID(s.RandomTokenizer("tokenizebyreference"))}},
		"token_access_policy": st.ID(stage.byReference.id),
	})
	for i := range 4 {
		value := fmt.Sprint("value ", i)
		text := s.Admin.Tokenize(value, stage.byValue.id)
		id := s.Admin.Post(st.Tokens+"/actions/inspect", st.J{"token": text}).Want(http.StatusOK).Text("id")
		stage.valueTokens = append(stage.valueTokens, modelToken{text, stage.byValue, &modelRecord{id: id, name: value}})
	}
	for len(stage.nodes) < nodes {
		stage.nodes = append(stage.nodes, s.AddNode())
	}
	return stage
}

func (stage *modelStage) defineAccessor(s *st.Server) {
	stage.accessors++ // A call that was stalled must not find the next one by its name.
	stage.accessor.tool = fmt.Sprint("Accessor", stage.accessors)
	stage.accessor.id = s.Accessor("{status} = ?", []string{"id", "name", "note"}, st.UnderPolicy(stage.accessor.policy), st.AsTool(stage.accessor.tool))
}

func (stage *modelStage) resources() []*modelResource {
	return []*modelResource{stage.accessor, stage.byReference, stage.mutator, stage.byValue, stage.query}
}

func newModelWorld(stage *modelStage, t *rapid.T) *modelWorld {
	return &modelWorld{
		modelStage: stage, t: t, node: stage.nodes[0], tokens: slices.Clone(stage.valueTokens),
		suspensions: map[string]string{}, figures: map[*modelResource]*modelFigure{},
	}
}

func (w *modelWorld) begin() {
	w.newSubject()
	w.fillSource()
	for range modelRecords {
		record := w.newRecord()
		w.node.Admin.Post(st.DirectUsers, record.direct()).Want(http.StatusCreated)
		record.deleted, record.erased = false, false
	}
	for i, text := range w.node.Admin.Read(w.minter).Values("name") {
		w.tokens = append(w.tokens, modelToken{text, w.byReference, w.records[i]})
	}
	for _, resource := range w.resources() {
		resource.modelLimits, resource.logic = w.anyLimits(), anyOf(w, "logic", allowsPicked, allowsPicked, allowsEveryone)
		w.savePolicy(resource)
	}
	w.changeContext()
}

// clear leaves the stage for the next sequence.
func (w *modelWorld) clear() {
	w.removeBudget()
	w.liftSuspensions()
	for _, record := range w.records {
		w.node.Admin.Delete(st.DirectUsers + "/" + record.id + "?erase=true") // Some never came to exist.
	}
}

func (w *modelWorld) newSubject() {
	w.subject = &modelSubject{Client: w.node.NewClient(st.J{"scopes": []string{"data"}}), executions: map[*modelResource][]time.Time{}, given: map[string]bool{}}
	if w.budget != nil {
		w.budget.spent = nil
	}
	for _, figure := range w.figures {
		figure.received = nil
	}
}

// newRecord reserves a record, which does not exist yet. Ids are the same in every run, so that failures repeat.
func (w *modelWorld) newRecord() *modelRecord {
	n := len(w.records)
	w.records = append(w.records, &modelRecord{
		id: fmt.Sprintf("00000000-0000-4000-8000-%012d", n), name: fmt.Sprint("r", n), status: "open", note: "new", deleted: true, erased: true,
	})
	return w.records[n]
}

func (r *modelRecord) values() st.J { return st.J{"name": r.name, "status": r.status, "note": r.note} }

func (r *modelRecord) direct() st.J { return st.J{"id": r.id, "profile": r.values()} }

func (r *modelRecord) String() string { return r.name }

// stamp returns a note that no record has had.
func (w *modelWorld) stamp() string {
	w.stamps++
	return fmt.Sprint("stamp ", w.stamps)
}

func (r *modelResource) permits(record *modelRecord, picks []string) bool {
	return r.logic == allowsEveryone || r.logic == allowsPicked && (record == nil || slices.Contains(picks, record.name))
}

// matching returns the records that pass a resource's selector and policy, in the order of their ids.
func (w *modelWorld) matching(resource *modelResource, status string, picks []string) []*modelRecord {
	return slices.DeleteFunc(slices.Clone(w.records), func(record *modelRecord) bool {
		return record.deleted || record.status != status || !resource.permits(record, picks)
	})
}

// checkStore finds any change that the model does not know of, whatever replies have said.
func (w *modelWorld) checkStore() {
	var page struct {
		Data []struct {
			ID      string
			Profile struct{ Status, Note string }
		}
	}
	w.node.Admin.Get(st.DirectUsers + "?limit=1500").Want(http.StatusOK).Decode(&page)
	stored, want := map[string]string{}, map[string]string{}
	for _, user := range page.Data {
		stored[user.ID] = user.Profile.Status + ", " + user.Profile.Note
	}
	for _, record := range w.records {
		if !record.deleted {
			want[record.id] = record.status + ", " + record.note
		}
	}
	if !maps.Equal(stored, want) {
		w.t.Fatalf("the store holds %q, want %q", stored, want)
	}
}
