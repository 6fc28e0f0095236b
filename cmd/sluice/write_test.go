package main

import (
	"strings"
	"testing"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

func TestWriteCreatesChangesAndWithdraws(t *testing.T) {
	s := serveForCommands(t)
	s.Column("points", "integer")
	s.Column("labels", "string", st.J{"is_array": true})
	s.Column("tags", "string", st.J{"is_array": true, "constraints": st.J{"partial_updates": true, "unique_required": true}})
	columns := []string{"name", "points", "labels", "tags"}
	s.Mutator("{id} = ?", columns, st.J{"name": "Save"})
	s.Mutator("{id} = ?", columns, st.J{"name": "Never", "access_policy": st.Name("DenyAll")})
	reader := s.Accessor("ALL", columns, st.J{"purposes": []st.J{st.Name("support")}})
	wantUser := func(want map[string]string) {
		t.Helper()
		st.ExpectEqual(t, "users", s.Admin.Read(reader).Rows(), []map[string]string{want})
	}

	launch(t, "write", "Save", "--create", "--set", "name=x").wantExit(exitFailed, "--purpose")
	made := launch(t, "write", "Save", "--create", "--purpose", "support",
		"--set", "name=[007],a=b", "--set", "points=9007199254740993", "--set", `labels=["a","b"]`, "--add", "tags=x", "--add", "tags=y").wantExit(0)
	id := strings.TrimSpace(made.out.String())
	wantUser(map[string]string{"name": "[007],a=b", "points": "9007199254740993", "labels": `["a","b"]`, "tags": `["x","y"]`})

	wantOutput(t, launch(t, "write", "Save", id, "--set", "points=2", "--clear", "labels", "--remove", "tags=x",
		"--grant", "name=marketing", "--revoke", "name=support").wantExit(0), id+"\n")
	wantUser(map[string]string{"points": "2", "tags": `["y"]`})
	wantTexts(t, launch(t, "write", "Save", id, "--grant", "name=support", "--json").wantExit(0).out.String(), `"user_ids"`, id)

	launch(t, "write", "Save", id, "--set", "points=many").wantExit(exitFailed, "points")
	wantOutput(t, launch(t, "write", "Never", id, "--set", "points=3").wantExit(exitFindings, "nobody was changed"), "")
	wantOutput(t, launch(t, "write", "Never", "--create", "--set", "points=3", "--purpose", "support").wantExit(exitFindings, "not created"), "")
	wantUser(map[string]string{"name": "[007],a=b", "points": "2", "tags": `["y"]`})
}

func TestArgumentsThatAreNotUTF8AreRefused(t *testing.T) {
	serveForCommands(t)
	for _, args := range [][]string{
		{"write", "Save", "--create", "--set", "name=\xff"}, {"write", "Save", "\xff", "--clear", "name"}, {"read", "Get", "caf\xe9"},
		{"trace", "Get", "\xff"}, {"users", "find", "name", "\xff"}, {"clients", "create", "\xff"}, {"suspend", "\xff"}, {"incident", "\xff"},
		{"audit", "list", "--subject", "\xff"}, {"audit", "export", "--resource", "\xff"},
	} {
		launch(t, args...).wantExit(exitUsage, "is not UTF-8")
	}
}
