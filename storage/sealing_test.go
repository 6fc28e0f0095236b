package storage_test

import (
	"encoding/base64"
	"encoding/hex"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

func TestNothingSensitiveReachesTheDiskOrTheLog(t *testing.T) {
	t.Parallel()
	// Every value, selector value and secret below holds this word.
	const canary = "canary"
	st.Run(t, func(t *testing.T, s *st.Server) {
		client := s.Admin.Post("/admin/clients", st.J{"name": "agent", "scopes": []string{"data", "tokens"}}).Want(http.StatusCreated)
		agent := s.SignIn(client.Text("client_id"), client.Text("client_secret"))
		secret := s.Define(st.Secrets, st.J{"value": canary + "-secret"})
		s.Column("notes", "string", st.J{"is_array": true, "search_indexed": true, "default_value": canary + "-default"})
		id := s.AddUsers(st.J{"name": canary + "-name", "external_alias": canary + "-alias", "notes": []string{canary + "-note"}})[0]
		mutator := s.Mutator("{external_alias} = ?", []string{"name", "external_alias", "email_verified"})
		agent.Write(mutator, st.Row(st.J{"name": canary + "-renamed"}), canary+"-alias").Want(http.StatusOK, id)

		tokenizing := s.Accessor("{notes} LIKE ?", nil, st.J{
			"columns": []st.J{{"column": st.Name("name"), "transformer": st.Name("UUID")}}, "token_access_policy": st.Name("AllowAll"),
		})
		tokens := []string{agent.Read(tokenizing, "%"+canary+"%").Rows()[0]["name"], agent.Tokenize(canary+"-tokenized", st.AllowAllPolicyID)}
		st.WantSameJSON(t, "the values", agent.Resolve(tokens), []string{canary + "-renamed", canary + "-tokenized"})
		agent.Delete("/tokenizer/tokens?token=" + tokens[1]).Want(http.StatusNoContent)

		throwing := s.ScriptPolicy("console.log(context.user.name); throw new Error(context.user.name)")
		for _, reply := range []st.Reply{
			agent.Read(s.Accessor("ALL", []string{"id"}, st.J{"access_policy": st.ID(throwing)})).Want(http.StatusBadRequest),
			agent.Read(s.Accessor("{id} = ?", []string{"id"}), canary).Want(http.StatusBadRequest),
			agent.Write(mutator, st.Row(st.J{"email_verified": canary}), canary).Want(http.StatusBadRequest),
			agent.CreateUser(mutator, st.Row(st.J{"external_alias": canary + "-alias"})).Want(http.StatusConflict),
			agent.Post("/userstore/api/mutators", `{"row_data": `+canary).Want(http.StatusBadRequest),
			s.As(canary).Read(tokenizing).Want(http.StatusUnauthorized),
			s.Admin.Get(st.Secrets).Want(http.StatusOK, secret),
			s.Admin.Get(st.Secrets + "/" + secret).Want(http.StatusOK),
		} {
			if strings.Contains(reply.Body, canary) {
				t.Errorf("a reply repeats a value: %s", reply.Body)
			}
		}

		_, signingKey := s.Node().Store.Keys().SigningKey()
		sensitive := []string{
			canary, tokens[0], tokens[1], client.Text("client_secret"), agent.Token, s.Admin.Token, string(signingKey), string(s.Config.MasterKey[:]),
		}
		search := func(place, content string) {
			for _, text := range sensitive {
				for _, form := range []string{text, hex.EncodeToString([]byte(text)), base64.RawStdEncoding.EncodeToString([]byte(text))} {
					if strings.Contains(content, form) {
						t.Errorf("%s holds %q", place, form)
					}
				}
			}
		}
		// The first pass finds the writes in the WAL, and the second in the database.
		for _, written := range []string{"sluice.db-wal", "sluice.db"} {
			files, _ := filepath.Glob(filepath.Join(s.Config.Folder, "*"))
			sawWrites := false
			for _, file := range files {
				content, err := os.ReadFile(file)
				if err != nil {
					t.Fatal(err)
				}
				search(filepath.Base(file), string(content))
				sawWrites = sawWrites || filepath.Base(file) == written && strings.Contains(string(content), "trigram")
			}
			if !sawWrites {
				t.Errorf("%s does not hold the writes, so the search proves nothing", written)
			}
			s.Restart(0)
		}
		if search("the log", s.Log()); !strings.Contains(s.Log(), "/userstore/api/mutators") {
			t.Error("the log does not hold the requests, so the search proves nothing")
		}
	})
}
