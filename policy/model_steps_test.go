package policy_test

import (
	"fmt"
	"net/http"
	"slices"
	"sync"
	"time"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

type modelStep = func(*modelWorld)

var modelSteps = []weighted[modelStep]{
	{56, (*modelWorld).call},
	{8, (*modelWorld).pressOnWalk},
	{8, (*modelWorld).changeContext},
	{8, (*modelWorld).changeRecord},
	{3, (*modelWorld).changeRow},
	{5, (*modelWorld).wait},
	{6, (*modelWorld).stall},
	{4, asEdit((*modelWorld).editThresholds)},
	{2, asEdit((*modelWorld).editLogic)},
	{1, asEdit((*modelWorld).editBudget)},
	{2, (*modelWorld).pressOnBudget},
	{1, asEdit((*modelWorld).editAccessor)},
	{1, asEdit((*modelWorld).revoke)},
	{1, (*modelWorld).restart},
}

// stepsDuringStall take less time than a request may, and leave its node running.
var stepsDuringStall = []weighted[modelStep]{
	{3, (*modelWorld).call},
	{2, (*modelWorld).changeRecord},
	{1, (*modelWorld).changeRow},
	{4, asEdit((*modelWorld).revoke)},
	{3, asEdit((*modelWorld).editThresholds)},
	{1, asEdit((*modelWorld).editLogic)},
	{1, asEdit((*modelWorld).editBudget)},
	{2, asEdit((*modelWorld).editAccessor)},
}

var stepsBetweenPages = []weighted[modelStep]{
	{12, (*modelWorld).changeContext},
	{6, (*modelWorld).changeRecord},
	{1, asEdit((*modelWorld).editAccessor)},
	{1, func(w *modelWorld) { w.pass(modelFreeWalk + time.Second) }},
}

func (w *modelWorld) step() {
	w.pickNode()
	if (w.subject.deleted || len(w.suspensions) > 0) && w.oneIn("reinstate", 2) {
		asEdit((*modelWorld).reinstate)(w)
		return
	}
	anyByWeight(w, "step", modelSteps)(w)
}

// pickNode draws on one node too, so that a seed means the same on both stacks.
func (w *modelWorld) pickNode() { w.node = anyOf(w, "node", w.nodes...) }

// asEdit makes a step last half a second, however soon the other node learns of it, so that failures repeat.
func asEdit(step modelStep) modelStep {
	return func(w *modelWorld) {
		end := time.Now().Add(time.Second / 2)
		step(w)
		time.Sleep(time.Until(end))
	}
}

func (w *modelWorld) call() { w.send(w.anyCall()) }

func (w *modelWorld) send(call modelCall) {
	sending := w.address(call)
	w.judge(sending, w.client(sending).Post(sending.path, sending.body))
}

// pressOnWalk looks for more than a walk may give, which single steps would seldom line up to do.
func (w *modelWorld) pressOnWalk() {
	w.changeContext()
	w.send(w.firstPage())
	for range 1 + w.below("more pages", 4) {
		if len(w.subject.cursors) == 0 {
			return
		}
		w.pickNode()
		anyByWeight(w, "between pages", stepsBetweenPages)(w)
		w.send(w.laterPage())
	}
}

// pressOnBudget makes calls of several records under a new budget, so that one is cut off by its end.
func (w *modelWorld) pressOnBudget() {
	asEdit(func(w *modelWorld) { w.removeBudget(); w.editBudget() })(w)
	for range 4 {
		w.pickNode()
		w.send(anyOf(w, "call", (*modelWorld).resolution, (*modelWorld).firstPage, (*modelWorld).write, (*modelWorld).queryCall, (*modelWorld).queryTool)(w))
	}
}

func (w *modelWorld) stall() {
	sending := w.address(w.anyCall())
	if w.revocation(sending) != "" {
		return
	}
	w.t.Logf("the subject stalls: %s", sending.story)
	finish := sync.OnceValue(w.client(sending).Stall(sending.path, sending.body))
	defer finish() // A failure must leave no request open.
	stalledAt := w.node
	for range 1 + w.below("more steps", 2) {
		w.pickNode()
		anyByWeight(w, "step", stepsDuringStall)(w)
	}
	w.node, sending.stalled = stalledAt, true
	w.judge(sending, finish())
}

func (w *modelWorld) changeContext() {
	first, count := w.below("first pick", len(w.records)), anyOf(w, "picks", 2, 2, 3, 3, 4, len(w.records))
	w.picks = nil
	for i := range count {
		w.picks = append(w.picks, w.records[(first+i)%len(w.records)].name)
	}
	w.t.Logf("the subject picks %v", w.picks)
}

func (w *modelWorld) wait() {
	w.pass(time.Second * anyByWeight(w, "wait", []weighted[time.Duration]{{6, 1}, {4, 4}, {8, 5}, {1, 10}}))
}

func (w *modelWorld) pass(span time.Duration) {
	w.t.Logf("%v pass", span)
	time.Sleep(span)
}

// restart also lets minutes pass, which cost nothing while every node is down.
func (w *modelWorld) restart() {
	nodes, downFor := []*st.Server{w.node}, time.Second
	if w.oneIn("outage", 2) {
		nodes, downFor = w.nodes, anyOf(w, "outage", 50*time.Second, 3*time.Minute)
	}
	w.t.Logf("%d of the nodes restart, after %v", len(nodes), downFor)
	var restarts sync.WaitGroup
	for _, node := range nodes {
		restarts.Go(func() { node.Restart(downFor) })
	}
	restarts.Wait()
	if w.node.Config.RedisURL != "" {
		return
	}
	clear(w.subject.executions)
	for _, cursor := range w.subject.cursors {
		cursor.walk.lost = true
	}
	if w.budget != nil && w.budget.windowSeconds <= 60 {
		w.budget.spent = nil
	}
	w.readExposure(w.resources()...)
}

// changeRecord is the writer's step.
func (w *modelWorld) changeRecord() {
	i := w.below("record", len(w.records))
	record, path := w.records[i], st.DirectUsers+"/"+w.records[i].id
	switch change := anyOf(w, "change", "status", "status", "note", "add", "delete", "erase"); {
	case record.reserved:
	case change == "add":
		w.newRecord()
		w.createAgain(len(w.records) - 1)
		return
	case record.deleted && change != "erase":
		w.createAgain(i)
		return
	case change == "status":
		record.status = map[string]string{"open": "closed", "closed": "open"}[record.status]
		w.node.Admin.Put(path, record.direct()).Want(http.StatusOK)
	case change == "note":
		record.note = w.stamp()
		w.node.Admin.Put(path, record.direct()).Want(http.StatusOK)
	case change == "delete":
		record.deleted = true
		w.node.Admin.Delete(path).Want(http.StatusNoContent)
	default:
		record.deleted, record.erased = true, true
		w.node.Admin.Delete(path + "?erase=true") // It is a 404 if nothing was left.
	}
	w.t.Logf("the writer leaves %+v", *record)
}

// createAgain must be refused while a token of the old record could lead to the new one.
func (w *modelWorld) createAgain(i int) {
	old, want := w.records[i], http.StatusCreated
	if !old.erased && slices.ContainsFunc(w.tokens, func(token modelToken) bool { return token.record == old }) {
		want = http.StatusConflict
	}
	heir := &modelRecord{id: old.id, name: old.name, status: "open", note: w.stamp()}
	status := w.node.Admin.Post(st.DirectUsers, heir.direct()).Status
	w.t.Logf("the writer creates %s: %d", heir, status)
	if status != want {
		w.t.Fatalf("got %d, want %d", status, want)
	}
	if status == http.StatusCreated {
		w.records[i] = heir
	}
}

func (w *modelWorld) anyLimits() modelLimits {
	return modelLimits{
		calls: anyOf(w, "calls", 0, 1, 2, 3, 5, 8), windowSeconds: anyOf(w, "window", 5, 5, 5, 10, 60), results: anyOf(w, "results", 0, 3, 2, 3, 4, 1, 8),
		announceCalls: w.oneIn("announce calls", 2), announceResults: w.oneIn("announce results", 2),
	}
}

func (w *modelWorld) anyResource() *modelResource {
	return anyOf(w, "resource", slices.Insert(w.resources(), 0, w.accessor, w.accessor)...)
}

func (w *modelWorld) editThresholds() {
	resource := w.anyResource()
	resource.modelLimits = w.anyLimits()
	w.savePolicy(resource)
}

func (w *modelWorld) editLogic() {
	resource := w.anyResource()
	resource.logic = anyOf(w, "logic", allowsPicked, allowsPicked, allowsEveryone, allowsEveryone, allowsNobody)
	w.savePolicy(resource)
}

func (w *modelWorld) savePolicy(r *modelResource) {
	w.t.Logf("the policy of the %s allows %s, under %+v", r.name, r.logic, r.modelLimits)
	fields := st.WithThresholds(st.ExecutionLimit(r.calls, r.windowSeconds, r.announceCalls), st.ResultLimit(r.results, r.announceResults))
	fields["components"] = []st.J{{"template": w.logics[r.logic]}}
	w.node.Edit(st.Policies, r.policy, fields).Want(http.StatusOK)
	w.readExposure(r)
}

func (w *modelWorld) editAccessor() {
	if w.oneIn("replace", 3) {
		w.t.Logf("the accessor is deleted, and another takes its place")
		w.node.Admin.Delete(st.Accessors + "/" + w.accessor.id).Want(http.StatusNoContent)
		w.defineAccessor(w.node)
		w.subject.executions[w.accessor], w.subject.cursors = nil, nil
		w.readExposure(w.accessor)
		return
	}
	w.accessor.edits++
	w.t.Logf("the accessor is edited")
	w.node.Edit(st.Accessors, w.accessor.id, st.J{"description": fmt.Sprint("edit ", w.accessor.edits), "is_audit_logged": w.oneIn("logged", 2)}).Want(http.StatusOK)
}

func (w *modelWorld) editBudget() {
	if w.budget != nil {
		w.t.Logf("the budget is removed")
		w.removeBudget()
	} else {
		w.budgets++ // A new name has a new count.
		w.budget = &modelBudget{
			name: fmt.Sprint("budget-", w.budgets), records: anyOf(w, "budget", 2, 4, 7), windowSeconds: anyOf(w, "window", 2, 5, 3600),
		}
		w.t.Logf("a budget allows %d records in %d s", w.budget.records, w.budget.windowSeconds)
		w.node.AddGuard(w.budget.name, st.CallsPer("user", w.budget.records, w.budget.windowSeconds), st.J{
			"match": "operation == 'Resolve' || path.startsWith('/userstore/api/')", "cost": "response.records",
		})
	}
	w.readExposure(w.resources()...)
}

func (w *modelWorld) removeBudget() {
	if w.budget != nil {
		w.node.Admin.Delete("/admin/guards/" + w.budget.name).Want(http.StatusNoContent)
		w.budget = nil
	}
}

func (w *modelWorld) revoke() {
	switch how := anyOf(w, "revocation", "subject", "subject", "backend", "deletion"); {
	case w.subject.deleted:
	case how == "subject":
		w.suspend(w.subject.ID, how)
	case how == "backend":
		w.suspend(w.backend.ID, how)
	default:
		w.t.Logf("the subject's client is deleted")
		w.node.Admin.Delete("/admin/clients/" + w.subject.ID).Want(http.StatusNoContent)
		w.subject.deleted = true
	}
}

func (w *modelWorld) suspend(id, who string) {
	if w.suspensions[id] == "" {
		w.t.Logf("the %s is suspended", who)
		w.suspensions[id] = w.node.Admin.Post("/admin/suspensions", st.J{"subject": id}).Want(http.StatusCreated).Text("id")
	}
}

func (w *modelWorld) reinstate() {
	w.t.Logf("suspensions are lifted, and a deleted client is replaced")
	if w.liftSuspensions(); w.subject.deleted {
		w.newSubject()
	}
}

func (w *modelWorld) liftSuspensions() {
	for _, id := range w.suspensions {
		w.node.Admin.Delete("/admin/suspensions/" + id).Want(http.StatusNoContent)
	}
	clear(w.suspensions)
}
