package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/storage"
)

const (
	erasedID = "11111111-1111-4111-8111-111111111111"
	reusedID = "22222222-2222-4222-8222-222222222222"
	unseenID = "33333333-3333-4333-8333-333333333333"
)

func savedErasures(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "erasures.txt")
	must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func TestARestoreErasesAgainAndSparesALaterUserOfAnID(t *testing.T) {
	t.Parallel()
	place, backup := folderPlace(t, savedMasterKey(t)), filepath.Join(t.TempDir(), "backup")
	first := serve(t, place.flags()...)
	token := first.signInAsPrinted()
	create := func(server *process, id, alias string) {
		server.call(token, "POST", "/authn/users", `{"id": "`+id+`", "profile": {"external_alias": "`+alias+`"}}`, 201)
	}
	erase := func(id string) { first.call(token, "DELETE", "/authn/users/"+id+"?erase=true", "", 204) }
	create(first, erasedID, "erased")
	create(first, reusedID, "earlier")
	erase(reusedID)
	create(first, reusedID, "later")
	first.call(token, "POST", "/userstore/config/accessors", `{"accessor": {"name": "Tokens", "selector_config": {"where_clause": "{id} = ?"},
		"columns": [{"column": "external_alias", "transformer": "UUID"}], "purposes": ["operational"], "access_policy": "AllowAll", "token_access_policy": "AllowAll"}}`, 201)
	var page struct{ Data []string }
	var row map[string]string
	must(t, json.Unmarshal([]byte(first.call(token, "POST", "/userstore/api/accessors", `{"accessor_name": "Tokens", "selector_values": ["`+erasedID+`"]}`, 200)), &page))
	must(t, json.Unmarshal([]byte(page.Data[0]), &row))
	first.during(place.run(t, "backup", backup)).wantExit(0)
	erase(erasedID)
	create(first, unseenID, "unseen")
	erase(unseenID)

	var listed struct{ Data []storage.Erasure }
	must(t, json.Unmarshal([]byte(first.call(token, "GET", "/admin/erasures", "", 200)), &listed))
	asJSON, err := json.Marshal(listed.Data)
	must(t, err)
	var inSeconds strings.Builder
	for _, erasure := range listed.Data {
		inSeconds.WriteString(erasure.ID.String() + " " + erasure.Time.Format(time.RFC3339) + "\n")
	}

	for next, list := range map[storePlace]string{folderPlace(t, place.keyFile): inSeconds.String(), databasePlace(t, place.keyFile): string(asJSON)} {
		next.run(t, "restore", backup, "--erasures", savedErasures(t, inSeconds.String()+"oops\n")).wantExit(exitFailed, "line 4", `"oops"`)
		next.run(t, "restore", backup, "--erasures", savedErasures(t, "")).wantExit(exitFailed, "is empty")
		next.run(t, "restore", backup, "--erasures", savedErasures(t, list)).wantOutput("Users erased again: 1.", "after its erasure: 1.", "Users in the store: 1.")
		server := serve(t, next.flags()...)
		_, _ = server.out.Write([]byte(first.out.String()))
		server.call(token, "GET", "/authn/users/"+erasedID, "", 404)
		server.call(token, "POST", "/tokenizer/tokens/actions/inspect", `{"token": "`+row["external_alias"]+`"}`, 404)
		wantTexts(t, server.call(token, "GET", "/authn/users/"+reusedID, "", 200), "later")
		create(server, ident.New().String(), "erased") // Its unique value is free again.
		if kept := server.call(token, "GET", "/admin/erasures", "", 200); strings.Count(kept, `"id"`) != 3 {
			t.Errorf("the restored store lists %s", kept)
		}
		wantTexts(t, server.call(token, "GET", "/admin/incident?subject=admin", "", 200), `"complete":false`, "restored from a backup")
	}
	folderPlace(t, place.keyFile).run(t, "restore", backup).wantOutput("Users in the store: 2.", "brings back every user who was erased", "--erasures")
}

func TestErasuresAreReadAsPeopleSaveThem(t *testing.T) {
	t.Parallel()
	want := []storage.Erasure{{ID: ident.Must(erasedID), Time: time.Date(2026, 1, 31, 9, 0, 0, 0, time.UTC)}}
	for _, text := range []string{
		erasedID + " 2026-01-31T09:00:00Z",
		"\ufeffID    TIME\r\n\r\n# from Monday\r\n" + erasedID + "\t2026-01-31 10:00:00+01:00 \r\n",
		"id;time\n\"" + erasedID + "\";\"2026-01-31T09:00:00Z\"\n;\n",
		` [{"id": "` + erasedID + `", "time": "2026-01-31T09:00:00Z"}]`,
	} {
		got, err := readErasures(savedErasures(t, text))
		if diff := cmp.Diff(want, got); err != nil || diff != "" {
			t.Errorf("%q: %v %s", text, err, diff)
		}
	}
	for text, cause := range map[string]string{
		erasedID:                                       "line 1",
		"\n" + erasedID + " 2026-01-31":                "line 2",
		erasedID + " 2026-01-31T09:00:00":              "is not a time",
		erasedID + " 0001-01-01T00:00:00Z":             "before 1970",
		`[{"id": "` + erasedID + `"}]`:                 "item 1",
		`[{"id": "` + erasedID:                         "JSON array",
		`{"data": []}`:                                 "one page",
		erasedID + " 2026-01-31T09:00:00Z " + reusedID: "line 1",
	} {
		if _, err := readErasures(savedErasures(t, text)); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%q: got %v, want %q", text, err, cause)
		}
	}
}
