package main

import (
	"encoding/json"
	"io"
	"net/http"
	"regexp"
	"strings"
	"testing"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

func TestOnePersonIsFoundExportedAndErased(t *testing.T) {
	s := serveForCommands(t)
	s.AddUsers(st.J{"email": "customer1@example.com", "name": "Test Customer"}, st.J{"email": "customer2@example.com"})
	find := func() *process { return launch(t, "users", "find", "email", "customer1@example.com").wantExit(0) }
	id := strings.TrimSpace(find().out.String())
	wantTexts(t, launch(t, "users", "export", id).wantExit(0).out.String(), id, "customer1@example.com", "Test Customer")
	wantOutput(t, launch(t, "users", "erasures", "--json").wantExit(0), "[]\n")
	launch(t, "users", "find", "emial", "x").wantExit(exitFailed, "emial")

	launch(t, "users", "erase", id).wantExit(exitFailed, "--yes")
	wantOutput(t, find(), id+"\n")
	launch(t, "users", "erase", id, "--yes").wantExit(0)
	wantOutput(t, find().wantExit(0, "No user"), "")
	launch(t, "users", "export", id).wantExit(exitFailed)

	if lines := launch(t, "users", "erasures").wantExit(0).out.String(); !regexp.MustCompile(`^` + id + ` \d{4}-\S+Z\n$`).MatchString(lines) {
		t.Errorf("got the erasures %q", lines)
	}
	var erasures []struct{ ID string }
	must(t, json.Unmarshal([]byte(launch(t, "users", "erasures", "--json").wantExit(0).out.String()), &erasures))
	st.ExpectEqual(t, "erasures", erasures, []struct{ ID string }{{id}})
}

func TestOnlyAYesAgrees(t *testing.T) {
	t.Parallel()
	for answer, want := range map[string]bool{"y\n": true, "  YES \r\n": true, "\n": false, "": false, "no\ny\n": false, "yesterday\n": false} {
		st.ExpectEqual(t, answer, agrees(t.Context(), strings.NewReader(answer), terminal{io.Discard, io.Discard}, "Sure?"), want)
	}
}

func TestADeletedPersonIsFoundByARetainedValue(t *testing.T) {
	s := serveForCommands(t)
	s.Admin.Post("/userstore/config/softdeletedretentiondurations", st.J{"retention_duration": st.J{"duration": st.J{"unit": "indefinite"}}}).Want(http.StatusCreated)
	id := s.AddUsers(st.J{"email": "customer1@example.com"})[0]
	s.Admin.Delete(st.DirectUsers + "/" + id).Want(http.StatusNoContent)
	wantOutput(t, launch(t, "users", "find", "email", "customer1@example.com").wantExit(0, "soft-deleted"), id+"\n")
	launch(t, "users", "find", "id", "11111111-1111-4111-8111-111111111111").wantExit(0, "No user")
	s.Column("age", "integer")
	if told := launch(t, "users", "find", "age", "x").wantExit(exitFailed, "value: ").log.String(); strings.Contains(told, "placeholder") {
		t.Errorf("got the error %q", told)
	}
}
