package node_test

import (
	"flag"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/sluice-vault/sluice/internal/keyring"
	"github.com/sluice-vault/sluice/internal/node"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/storage"
)

// Each folder in testdata/stores holds a store and its backup, as a release wrote
// them. They are never edited: every later version must open them whole.
var addStore = flag.String("add-store", "", "write the `folder` in testdata/stores, with this version")

const (
	keptUser   = "11111111-1111-4111-8111-111111111111"
	keptBackup = "backup.sluice"
)

// keptKey is public, and protects only this synthetic data.
func keptKey(folder string) st.Option {
	return func(config *node.Config) { config.Folder, config.MasterKey = folder, keyring.MasterKey{1} }
}

func TestStoresOfEveryReleaseOpenWhole(t *testing.T) {
	if *addStore != "" {
		writeStore(t, filepath.Join("testdata/stores", *addStore))
	}
	kept, _ := filepath.Glob("testdata/stores/*")
	if len(kept) == 0 {
		t.Fatal("there is no kept store")
	}
	for _, folder := range kept {
		t.Run(filepath.Base(folder), func(t *testing.T) {
			copied, restored := t.TempDir(), t.TempDir()
			if err := os.CopyFS(copied, os.DirFS(folder)); err != nil {
				t.Fatal(err)
			}
			checkStore(t, copied, filepath.Base(folder))

			backup, err := os.Open(filepath.Join(folder, keptBackup))
			if err != nil {
				t.Fatal(err)
			}
			defer backup.Close()
			if err := storage.RestoreSQLite(t.Context(), restored, keyring.MasterKey{1}, backup); err != nil {
				t.Fatal(err)
			}
			checkStore(t, restored, filepath.Base(folder))
		})
	}
}

func TestACursorOfTheFirstReleaseContinuesAsANewExecution(t *testing.T) {
	t.Parallel()
	const afterKeptUser = "sealed:AQAAAAI3B5b6oqD67v1I0fLxPm3kO202A3jAMownK_ItHUPLYyPSM2-MwRjdGr0j1z-_JCf2N57YrR1bMGBX2Fds427L8cX6w09rrqsDFhM3mkbvoW84oLsNcSPFupnsGTcx_LnkHuDmydeKVSyIND3YhlcbbwwR2VNPEP1aAfrtrS6hUjashzxCf3KFab7ztE_Cl10hPPaKJXS1lFqF2ASLgvjCY19BTaB60tseI9xVSfIH8S8_B2sUrdWode49P4ExIw0ScUgW2gem23uNdZ2GYAIIjdNdqs7nmYdu-hcUhaF_oMHJMkZRNzZs29RVp1b8GRPonWQNoaABs6iBCdIdTQ41d9WZgSkTTRWn5_Uw5nN1mqbAdGJSOdZUnbEuzO6kzRPotFoBwvEDtfUscW5b"
	s := startOnFormat1(t)
	added := s.AddUsers(st.J{"name": "Second Name"})
	accessor := s.Accessor("ALL", []string{"name"}, st.J{"id": "22222222-2222-4222-8222-222222222222"})

	page := s.Admin.ReadPage(accessor, "sort_key=name,id&starting_after="+afterKeptUser)

	st.ExpectEqual(t, "names", page.Values("name"), []string{"Second Name"})
	st.WantAudit(t, s, "resource="+accessor+"&record="+added[0], st.AuditEntry{Action: "execute", Outcome: "allowed", Count: 1, Records: added})
}

func writeStore(t *testing.T, folder string) {
	s := st.Start(t, keptKey(folder))
	s.Admin.Post("/userstore/config/softdeletedretentiondurations", st.J{"retention_duration": st.J{"duration": st.J{"unit": "indefinite"}}}).Want(http.StatusCreated)
	s.Define(st.Secrets, st.J{"name": "word", "value": "open"})
	s.Column("addresses", "canonical_address", st.J{"is_array": true})
	s.Column("note", "string", st.J{"search_indexed": true})
	policy := s.ScriptPolicy(`return getSecret("word") == "open"`, st.J{"name": "Kept", "thresholds": st.J{"max_results_per_execution": 5}})
	s.Edit(st.Policies, policy, st.J{"description": "edited"}).Want(http.StatusOK)
	s.Admin.Post("/authn/users", st.J{"id": keptUser, "profile": st.J{
		"name": "Old Name", "external_alias": "alias-1", "note": "a synthetic note", "addresses": []st.J{{"locality": "Exampleton"}},
	}}).Want(http.StatusCreated)
	s.Admin.Put("/authn/users/"+keptUser, st.J{"profile": st.J{"name": "New Name"}}).Want(http.StatusOK)
	s.Accessor("{note} LIKE ? AND {addresses} IS NOT NULL", []string{"name", "addresses"}, st.J{"name": "ByNote", "access_policy": st.ID(policy)})
	s.Accessor("ALL", []string{"name"}, st.J{"name": "Former", "data_life_cycle_state": "softdeleted"})
	byReference := s.Transformer("tokenizebyreference", `return "by-reference"`)
	s.Admin.Read(s.Accessor("ALL", nil, st.J{
		"columns": []st.J{{"column": st.Name("name"), "transformer": st.ID(byReference)}}, "token_access_policy": st.ID(policy),
	})).Want(http.StatusOK)
	s.Define(st.Transformers, st.J{"name": "Fixed", "transform_type": "tokenizebyvalue", "function": `function transform() { return "by-value" }`})
	s.Admin.Post("/tokenizer/tokens", st.J{"data": "4111", "transformer_rid": "Fixed", "access_policy_rid": "Kept"}).Want(http.StatusCreated)
	s.Admin.Post("/admin/suspensions", st.J{"subject": "stolen"}).Want(http.StatusCreated)
	writeFormat2(t, s)

	s.Admin.Get("/admin/audit/verify").Want(http.StatusOK)
	if err := os.WriteFile(filepath.Join(folder, keptBackup), []byte(s.Admin.Get("/admin/backup").Want(http.StatusOK).Body), 0o600); err != nil {
		t.Fatal(err)
	}
	s.Node().Close()
	os.Remove(filepath.Join(folder, "sluice.lock"))
}

func checkStore(t *testing.T, folder, format string) {
	t.Helper()
	s := st.Start(t, keptKey(folder))
	read := func(accessor string, values ...string) []map[string]string {
		return s.Admin.Post("/userstore/api/accessors", st.J{"accessor_name": accessor, "selector_values": values}).Rows()
	}
	want := []map[string]string{{"name": "New Name", "addresses": `[{"locality":"Exampleton"}]`}, {"name": `["Old Name"]`}}
	if diff := cmp.Diff(want, slices.Concat(read("ByNote", "%synthetic%"), read("Former"))); diff != "" {
		t.Error(diff)
	}
	if diff := cmp.Diff([]string{"4111", "New Name"}, s.Admin.Resolve([]string{"by-value", "by-reference"}, "operational")); diff != "" {
		t.Error(diff)
	}
	s.Admin.Post("/tokenizer/tokens/actions/lookup", st.J{"data": "4111", "transformer_rid": "Fixed", "access_policy_rid": "Kept"}).Want(http.StatusOK, "by-value")
	s.Admin.Post("/admin/explain", st.J{"accessor_name": "ByNote"}).Want(http.StatusOK, `"plan":"index"`, `"max_results_per_execution":5`)
	s.Admin.Post("/authn/users", st.J{"profile": st.J{"external_alias": "alias-1"}}).Want(http.StatusConflict)
	s.Admin.Get(st.Policies+"?policy_name=Kept&versioned=true").Want(http.StatusOK, `"version":0`, `"version":1`)
	s.Admin.Get("/admin/guards/FailedSignIns").Want(http.StatusOK)
	s.Admin.Get("/admin/suspensions").Want(http.StatusOK, "stolen")
	s.Admin.Get("/admin/audit?subject=admin&record="+keptUser).Want(http.StatusOK, `"action":"create"`, `"action":"update"`)
	s.Admin.Get("/admin/audit/verify").Want(http.StatusOK, `"intact":true`)
	if format != "1" {
		checkFormat2(t, s)
	}
}

const erasedUser = "33333333-3333-4333-8333-333333333333"

// writeFormat2 adds what format 1 lacks. An index that a later version hashed otherwise would find nobody.
func writeFormat2(t *testing.T, s *st.Server) {
	for name, dataType := range map[string]string{"born": "date", "seen": "timestamp", "score": "integer"} {
		s.Column(name, dataType, st.J{"range_indexed": true})
		s.Accessor("{"+name+"} > ? AND {"+name+"} < ?", []string{"external_alias"}, st.J{"name": name + "_between"})
	}
	s.Column("handle", "string", st.J{"ignore_case": true, "index_type": "indexed"})
	s.Accessor("{handle} = ?", []string{"external_alias"}, st.J{"name": "ByHandle"})
	s.Accessor("ALL", []string{"external_alias", "born"}, st.J{"name": "Births"})
	s.AddUsers(st.J{"external_alias": "alias-2", "born": "1990-06-15", "seen": "2020-06-15T12:00:00.5Z", "score": -5, "handle": "Sample"})
	s.Admin.Post("/authn/users", st.J{"id": erasedUser, "profile": st.J{"name": "Erased Name"}}).Want(http.StatusCreated)
	s.Admin.Delete("/authn/users/" + erasedUser + "?erase=true").Want(http.StatusNoContent)
	for more := true; more; { // The store is to be kept with its indexes complete.
		var err error
		if more, err = s.Node().Store.Maintain(t.Context()); err != nil {
			t.Fatal(err)
		}
	}
}

func checkFormat2(t *testing.T, s *st.Server) {
	t.Helper()
	for accessor, values := range map[string][]string{
		"born_between": {"1900-01-01", "2100-01-01"}, "seen_between": {"2020-01-01", "2021-01-01"}, "score_between": {"-9", "9"}, "ByHandle": {"sAMPLE"},
	} {
		s.Admin.Post("/admin/explain", st.J{"accessor_name": accessor}).Want(http.StatusOK, `"plan":"index"`)
		found := s.Admin.Post("/userstore/api/accessors", st.J{"accessor_name": accessor, "selector_values": values})
		st.ExpectEqual(t, accessor, found.Values("external_alias"), []string{"alias-2"})
	}
	sorted := s.Admin.Post("/userstore/api/accessors?limit=5&sort_key=born,id", st.J{"accessor_name": "Births"})
	st.ExpectEqual(t, "by date of birth", sorted.Values("external_alias"), []string{"alias-1", "alias-2"})
	s.Admin.Get("/admin/erasures").Want(http.StatusOK, erasedUser)
}
