package catalog_test

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/sluice-vault/sluice/internal/data/ident"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

const uuidTransformer = st.Transformers + "/e3743f5b-521e-4305-b232-ee82549e1477"

func TestANewStoreGivesItsColumnsTheirWellKnownIDs(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	s.Restart(0)
	for name, id := range map[string]string{
		"name": "fe20fd48-a006-4ad8-9208-4aad540d8794", "email": "2c7a7c9b-90e8-47e4-8f6e-ec73bd2dec16",
		"nickname": "83cc42b0-da8c-4a61-9db1-da70f21bab60", "picture": "4d4d0757-3bc2-424d-9caf-a930edb49b69",
		"email_verified": "12b3f133-4ad1-4f11-9d7d-313eb7cb95fa", "external_alias": "2ee3d57d-9756-464e-a5e9-04244936cb9e",
		"id": "b1d12a3e-dbf7-4405-b5fc-7e3919d8e089", "created": "23843bce-b9f1-4d32-9dad-a8c15bc9a17e",
		"updated": "58616e49-ab3f-48ad-9209-d4b232a35a6d", "organization_id": "15772f46-12c1-49af-9e01-4d38545a70bd",
		"version": "f94923b4-e403-4c95-bcbe-481aaba5fa63",
	} {
		st.WantReplyFields(t, s.Admin.Get(st.Columns+"/"+id).Want(http.StatusOK), st.J{"id": id, "name": name})
	}
	const idOfTheFirstRelease = "150d7fb3-6366-45c5-a8b5-8ea9ce81bc16"
	s.Admin.Post(st.Accessors, st.SampleRequest(st.Accessors, st.J{"columns": []st.J{{"column": st.ID(idOfTheFirstRelease)}}})).Want(http.StatusCreated, `"name":"id"`)
}

func TestTheStockTransformersAreNoSystemObjects(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	var page struct{ Data []struct{ Name string } }
	s.Admin.Get(st.Transformers + "?sort_key=name,id&filter=('is_system',EQ,'false')").Want(http.StatusOK).Decode(&page)
	st.ExpectEqual(t, "editable", fmt.Sprint(page.Data), "[{CreditCardToID} {EmailToID} {FullNameToID} {SSNToID} {UUID}]")
}

func TestAStockTransformerIsEditedAndDeletedLikeAnyOther(t *testing.T) {
	t.Parallel()
	st.RunOnBothStacks(t, func(t *testing.T, s *st.Server) {
		before := s.Admin.Tokenize("a", st.AllowAllPolicyID)
		edited := st.J{"name": "UUID", "transform_type": "tokenizebyvalue", "function": `function transform(data) { return "t-" + data }`}
		s.Admin.Put(uuidTransformer, st.Wrap(st.Transformers, edited)).Want(http.StatusOK, `"version":1`)
		s.Restart(0)
		st.ExpectEqual(t, "a new token", s.Admin.Tokenize("b", st.AllowAllPolicyID), "t-b")
		st.ExpectEqual(t, "an old token", s.Admin.TokensOfValue("a", "UUID", "AllowAll"), []string{before})
		s.Admin.Get(uuidTransformer+"?transformer_version=0").Want(http.StatusOK, "Math.random")

		s.Admin.Delete(uuidTransformer).Want(http.StatusConflict, "tokens")
		for _, token := range []string{before, "t-b"} {
			s.Admin.Delete(st.Tokens + "?token=" + token).Want(http.StatusNoContent)
		}
		const ssnToID = "3f65ee22-2241-4694-bbe3-72cefbe59ff2"
		for _, path := range []string{uuidTransformer, st.Transformers + "/" + ssnToID + "?transformer_version=0"} {
			s.Admin.Delete(path).Want(http.StatusNoContent)
			s.Restart(0)
			s.Admin.Get(path).Want(http.StatusNotFound)
		}
		s.Transformer("transform", "return 1", st.J{"id": ssnToID, "name": "SSNToID"})
		s.Restart(0)
		s.Admin.Get(st.Transformers+"/"+ssnToID).Want(http.StatusOK, "return 1")
	})
}

func TestPostedRetentionsComeBackAloneAndKeepTheirIDs(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	column, week := s.Column("city", "string"), st.RetainedFor{Duration: 1, Unit: "week"}
	for _, state := range []string{"live", "softdeleted"} {
		for _, level := range []string{st.RetentionOfStore, st.RetentionOfSupport} {
			id, path := ident.New().String(), st.RetentionPath(level, state)
			s.Admin.Post(path, st.J{"retention_duration": st.J{"id": id, "duration": week}}).Want(http.StatusCreated, id)
			s.Admin.Get(path+"/"+id).Want(http.StatusOK, "week")
		}
		for range 2 {
			id := ident.New().String()
			posted := st.RetentionsIn(s.SetColumnRetentions(column, state, st.J{"id": id, "purpose_id": st.SupportPurposeID, "duration": week}))
			st.ExpectEqual(t, "the reply", posted, map[string]st.ShownRetention{"support": {ID: id, Purpose: "support", Duration: week, Default: week}})
			s.Admin.Get(st.RetentionPath(st.Columns+"/"+column, state) + "/" + id).Want(http.StatusOK)
			s.SetColumnRetentions(column, state, st.J{"id": id, "purpose_name": "marketing", "duration": week}).Want(http.StatusConflict)
		}
		s.SetColumnRetentions(column, state).Want(http.StatusOK, `"retention_durations":[]`)
	}
}
