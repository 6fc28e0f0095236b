package manifest_test

import (
	"fmt"
	"net/http"
	"strings"
	"sync"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/sluice-vault/sluice/internal/files/manifest"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

const deskFile = `
purposes: [{name: billing}]
columns: [{name: city, data_type: string}, {name: fax, data_type: string}]
retention: [{column: city, purpose: billing, duration: {unit: year, duration: 1}}]
policies:
  - name: Desk
    components: [{template: AllowAll}]
    thresholds: {max_executions: 2, max_execution_duration_seconds: 60, announce_max_execution_failure: true}
accessors:
  - {name: Find, selector_config: "{city} = ?", columns: [name], purposes: [operational], access_policy: Desk}
mutators:
  - {name: Save, selector_config: "{id} = ?", columns: [name, city], access_policy: AllowAll}
tests:
  - {accessor: Find, calls: 3, expect: execution_limited}
`

func applyText(s *st.Server, request manifest.Request, text string) st.Reply {
	request.Files = []manifest.File{{Name: "a.yaml", Text: text}}
	return s.Admin.Post("/admin/apply", request)
}

// changesIn returns the changes of a successful reply, as in "create column city".
func changesIn(reply st.Reply) (changes []string) {
	var report manifest.Report
	reply.Want(http.StatusOK, `"problems":[]`).Decode(&report)
	for _, change := range report.Changes {
		changes = append(changes, fmt.Sprint(change.Action, " ", change.Kind, " ", change.Name))
	}
	return changes
}

func wantApplied(t *testing.T, reply st.Reply, want ...string) {
	t.Helper()
	if diff := cmp.Diff(want, changesIn(reply)); diff != "" {
		t.Errorf("the changes (-want +got):\n%s", diff)
	}
}

func exportOf(s *st.Server, query string) string {
	return s.Admin.Get("/admin/export?" + query).Want(http.StatusOK).Body
}

func idOfFirst(s *st.Server, listPath string) string {
	var page struct{ Data []struct{ ID string } }
	s.Admin.Get(listPath).Want(http.StatusOK).Decode(&page)
	return page.Data[0].ID
}

func TestApplyIsRepeatableAndTakesEffect(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	all := []string{
		"create purpose billing", "create column city", "create column fax", "create retention live, for billing in city",
		"create policy Desk", "create accessor Find", "create mutator Save",
	}
	wantApplied(t, applyText(s, manifest.Request{DryRun: true}, deskFile).Want(http.StatusOK, `"applied":false`), all...)
	wantApplied(t, applyText(s, manifest.Request{}, deskFile).Want(http.StatusOK, `"applied":true`, `"tests_passed":1`), all...)
	before := s.Node().Catalog.Snapshot()
	if wantApplied(t, applyText(s, manifest.Request{Prune: true}, deskFile)); s.Node().Catalog.Snapshot() != before {
		t.Error("a second run made a revision")
	}

	// The test's calls were counted against nobody.
	find := idOfFirst(s, st.Accessors+"?accessor_name=Find")
	s.Admin.Read(find, "Exampleton").Want(http.StatusOK)
	s.Admin.Read(find, "Exampleton").Want(http.StatusOK)
	s.Admin.Read(find, "Exampleton").Want(http.StatusTooManyRequests)

	// A field that is left out goes back to its default, and only what differs gets a version.
	silent := strings.Replace(deskFile, ", announce_max_execution_failure: true", "", 1)
	wantApplied(t, applyText(s, manifest.Request{}, silent).Want(http.StatusOK, `{"path":"thresholds.announce_max_execution_failure","before":true}`), "update policy Desk")
	s.Admin.Read(find, "Exampleton").Want(http.StatusOK)
	s.Admin.Get(st.Policies+"?policy_name=Desk").Want(http.StatusOK, `"version":1`)
	s.Admin.Get(st.Accessors+"/"+find).Want(http.StatusOK, `"version":0`)
	s.Admin.Get("/admin/audit?resource=Desk").Want(http.StatusOK, `"action":"update"`, s.Admin.ID)
}

func TestApplyMakesNoChangeUnlessItCanMakeAll(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	s.AddUsers(st.J{"nickname": "twin"}, st.J{"nickname": "twin"})
	before := exportOf(s, "")
	applyText(s, manifest.Request{}, strings.Replace(deskFile, "calls: 3", "calls: 2", 1)).
		Want(http.StatusBadRequest, `"problems":[{"file":"a.yaml","line":14,"message":"test: expect: wanted execution_limited`)
	applyText(s, manifest.Request{}, deskFile+"---\ncolumns: [{name: nickname, data_type: string, index_type: unique}]").
		Want(http.StatusConflict, "cannot be unique")
	applyText(s, manifest.Request{Prune: true}, "").Want(http.StatusBadRequest, "declare nothing")
	if diff := cmp.Diff(before, exportOf(s, "")); diff != "" {
		t.Error(diff)
	}
}

func TestPruningSparesStartersAndUnconfirmedData(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	fresh, other := exportOf(s, ""), s.NewClient()
	s.Admin.Post("/tokenizer/policies/secret", st.J{"secret": st.J{"name": "key", "value": "sample-secret"}}).Want(http.StatusCreated)
	applyText(s, manifest.Request{}, deskFile).Want(http.StatusOK)
	other.CreateUser(idOfFirst(s, st.Mutators), st.Row(st.J{"city": "Exampleton"}, "billing")).Want(http.StatusOK)

	const bare = "tests: [{policy: AllowAll, expect: allowed}]"
	wantApplied(t, applyText(s, manifest.Request{}, bare).Want(http.StatusOK, `"undeclared":["purpose \"billing\"",`))
	applyText(s, manifest.Request{Prune: true, DropData: []string{"city"}}, bare).Want(http.StatusBadRequest, `purpose \"billing\" holds data`)
	applyText(s, manifest.Request{Prune: true, DropData: []string{"billing"}}, bare).Want(http.StatusBadRequest, `column \"city\" holds data`)
	wantApplied(t, applyText(s, manifest.Request{Prune: true, DropData: []string{"City", "billing"}}, bare),
		"delete purpose billing", "delete column city", "delete column fax", "delete retention live, for billing in city",
		"delete policy Desk", "delete accessor Find", "delete mutator Save")

	if diff := cmp.Diff(fresh, exportOf(s, "")); diff != "" {
		t.Error(diff)
	}
	s.Admin.Get("/tokenizer/policies/secret").Want(http.StatusOK, `"key"`)
	s.Admin.Get("/admin/clients").Want(http.StatusOK, other.ID)
}

func TestAnIDRenamesAColumnAndKeepsItsData(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	applyText(s, manifest.Request{}, deskFile).Want(http.StatusOK)
	s.AddUsers(st.J{"name": "Customer 1", "city": "Exampleton"})
	city := idOfFirst(s, st.Columns+"?column_name=city")
	applyText(s, manifest.Request{}, "columns: [{name: fax, data_type: string, id: "+city+"}]").Want(http.StatusBadRequest, "already exists")
	applyText(s, manifest.Request{}, "columns: [{name: city, data_type: string, id: 00000000-0000-4000-8000-000000000001}]").
		Want(http.StatusBadRequest, "the store has it under "+city)

	renamed := strings.Replace(strings.ReplaceAll(deskFile, "city", "town"), "name: town,", "name: town, id: "+city+",", 1)
	wantApplied(t, applyText(s, manifest.Request{Prune: true}, renamed),
		"update column town", "update retention live, for billing in town", "update accessor Find", "update mutator Save")
	wantApplied(t, applyText(s, manifest.Request{Prune: true}, renamed))
	s.Admin.Read(idOfFirst(s, st.Accessors), "Exampleton").Want(http.StatusOK, "Customer 1")
}

func TestConcurrentAppliesMakeEachChangeOnce(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	replies := make([]st.Reply, 6)
	var group sync.WaitGroup
	for i := range replies {
		group.Go(func() { replies[i] = applyText(s, manifest.Request{}, deskFile) })
	}
	group.Wait()
	made := 0
	for _, reply := range replies {
		made += len(changesIn(reply))
	}
	if made != 7 {
		t.Errorf("got %d changes, want 7", made)
	}
}

func TestOnlyAuthorsGetSuggestions(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	applyText(s, manifest.Request{}, deskFile).Want(http.StatusOK)
	reply := s.NewClient().Post("/userstore/api/accessors", st.J{"accessor_name": "Fynd"}).Want(http.StatusBadRequest)
	if strings.Contains(reply.Body, "Find") {
		t.Errorf("a caller learns a name: %s", reply.Body)
	}
}

func TestFileTestsCannotReadTheStoresSecrets(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	s.Admin.Post("/tokenizer/policies/secret", st.J{"secret": st.J{"name": "key", "value": "sample-secret"}}).Want(http.StatusCreated)
	applyText(s, manifest.Request{}, `
transformers: [{name: Key, transform_type: transform, function: 'function transform() { return getSecret("key") }'}]
tests: [{transformer: Key, data: x, expect: error}, {transformer: Key, data: x, secrets: {key: made-up}, value: made-up}]`).Want(http.StatusOK)
}

func TestAFileMayListAStockTransformerAndPruningSparesTheOthers(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	const file = `transformers: [{name: SSNToID, transform_type: transform, function: "function transform() { return 0 }"}]`
	wantApplied(t, applyText(s, manifest.Request{Prune: true}, file), "update transformer SSNToID")
	wantApplied(t, applyText(s, manifest.Request{Prune: true}, "purposes: [{name: billing}]"), "create purpose billing")

	exported := s.Admin.Get("/admin/export").Want(http.StatusOK, "SSNToID").Body
	if strings.Contains(exported, "EmailToID") {
		t.Errorf("the export pins a transformer that nobody edited:\n%s", exported)
	}
}
