package catalog_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

func TestEachKindOfDefinitionIsCreatedReadUpdatedAndDeleted(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		updated := map[string]st.J{}
		for path := range st.SampleDefinitions {
			item := path + "/" + st.ChosenID
			created := s.Admin.Post(path, st.SampleRequest(path, st.J{"id": st.ChosenID, "version": 7, "is_system": true})).Want(http.StatusCreated)
			st.WantReplyFields(t, created, st.J{"id": st.ChosenID, "name": "Sample", "description": "", "version": 0, "is_system": false})
			st.WantSameJSON(t, item, s.Admin.Get(item).Object(), created.Object())

			time.Sleep(time.Second)
			reply := s.Admin.Put(item, st.SampleRequest(path, st.J{"name": "Renamed", "description": "Changed"})).Want(http.StatusOK)
			st.WantReplyFields(t, reply, st.J{"id": st.ChosenID, "name": "Renamed", "description": "Changed", "version": 1, "updated": time.Now().UTC()})
			s.Admin.Put(item, st.SampleRequest(path, st.J{"id": st.AllowAllPolicyID})).Want(http.StatusBadRequest, "id: differs")
			updated[path] = reply.Object()
		}
		s.Restart(0)
		for path, want := range updated {
			item := path + "/" + st.ChosenID
			st.WantSameJSON(t, item, s.Admin.Get(item).Object(), want)
			st.WantSameJSON(t, path, s.Admin.Get(path + "?filter=('name',EQ,'Renamed')").Object()["data"], []st.J{want})
			s.Admin.Delete(item).Want(http.StatusNoContent)
			s.Admin.Get(item).Want(http.StatusNotFound)
			s.Admin.Delete(item).Want(http.StatusNotFound)
			s.Admin.Put(item, st.SampleRequest(path, nil)).Want(http.StatusNotFound)
			s.Admin.Get(path+"/Renamed").Want(http.StatusBadRequest, "UUID")
		}
	})
}

func TestADuplicateDefinitionSaysWhetherItIsIdentical(t *testing.T) {
	t.Parallel()
	differences := map[string]st.J{
		st.Purposes:     {"description": "Another"},
		st.Secrets:      {"value": "another"},
		st.DataTypes:    {"composite_attributes": st.J{"fields": []st.J{{"name": "Label", "data_type": st.Name("integer")}}}},
		st.Columns:      {"is_array": true},
		st.Templates:    {"function": "function policy(context, params) { return false }"},
		st.Transformers: {"parameters": `{"keep": 4}`},
		st.Policies:     {"thresholds": st.J{"max_results_per_execution": 1}},
		st.Mutators:     {"access_policy": st.Name("DenyAll")},
		st.Accessors:    {"purposes": st.Names("support")},
	}
	st.Run(t, func(t *testing.T, s *st.Server) {
		for path, difference := range differences {
			id := s.Admin.Post(path, st.SampleRequest(path, nil)).Want(http.StatusCreated).Text("id")
			duplicate := func(request st.J, identical bool) {
				t.Helper()
				got, _ := s.Admin.Post(path, request).Want(http.StatusConflict, "already exists").Object()["error"].(st.J)
				delete(got, "error")
				st.WantSameJSON(t, path, got, st.J{"id": id, "secondary_id": st.NilID, "identical": identical})
			}
			duplicate(st.SampleRequest(path, nil), true)
			duplicate(st.SampleRequest(path, st.J{"name": "SAMPLE", "id": st.ChosenID}), true)
			duplicate(st.Wrap(path, s.Admin.Get(path+"/"+id).Object()), path != st.Secrets)
			duplicate(st.SampleRequest(path, difference), path == st.Purposes) // A purpose is only its name.
			duplicate(st.SampleRequest(path, st.J{"name": "Other", "id": id}), false)

			other := s.Define(path, st.SampleDefinitions[path])
			s.Admin.Put(path+"/"+other, st.SampleRequest(path, nil)).Want(http.StatusConflict, id)
		}
	})
}

func TestADefinitionInUseCannotBeDeleted(t *testing.T) {
	t.Parallel()
	uses := []struct {
		used, user string
		fields     st.J
	}{
		{st.DataTypes, st.Columns, st.J{"data_type": st.Name("Sample")}},
		{st.DataTypes, st.Transformers, st.J{"input_data_type": st.Name("Sample")}},
		{st.Purposes, st.Accessors, st.J{"purposes": st.Names("Sample")}},
		{st.Columns, st.Accessors, st.J{"columns": []st.J{{"column": st.Name("Sample")}}}},
		{st.Columns, st.Mutators, st.J{"selector_config": st.J{"where_clause": "{sample} = ?"}}},
		{st.Templates, st.Policies, st.J{"components": []st.J{{"template": st.Name("Sample")}}}},
		{st.Policies, st.Policies, st.J{"components": []st.J{{"policy": st.Name("Sample")}}}},
		{st.Policies, st.Columns, st.J{"default_token_access_policy": st.Name("Sample")}},
		{st.Policies, st.Accessors, st.J{"token_access_policy": st.Name("Sample")}},
		{st.Policies, st.Mutators, st.J{"access_policy": st.Name("Sample")}},
		{st.Transformers, st.Columns, st.J{"default_transformer": st.Name("Sample")}},
		{st.Transformers, st.Mutators, st.J{"columns": []st.J{{"column": st.Name("name"), "normalizer": st.Name("Sample")}}}},
	}
	st.Run(t, func(_ *testing.T, s *st.Server) {
		for _, use := range uses {
			used := use.used + "/" + s.Define(use.used, st.SampleDefinitions[use.used], st.J{"name": "Sample"})
			user := use.user + "/" + s.Define(use.user, st.SampleDefinitions[use.user], use.fields, st.J{"name": "TheUser"})
			s.Admin.Delete(used).Want(http.StatusConflict, "still used by", "TheUser")
			s.Admin.Delete(user).Want(http.StatusNoContent)
			s.Admin.Delete(used).Want(http.StatusNoContent)
		}
		policy := s.Policy()
		token := s.Admin.Tokenize("Customer 1", policy)
		s.Admin.Delete(st.Policies+"/"+policy).Want(http.StatusConflict, "tokens")
		s.Admin.Delete("/tokenizer/tokens?token=" + token).Want(http.StatusNoContent)
		s.Admin.Delete(st.Policies + "/" + policy).Want(http.StatusNoContent)
	})
}

func TestSystemDefinitionsCannotBeChanged(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		var columns struct{ Data []struct{ ID string } }
		s.Admin.Get(st.Columns + "?column_name=created").Decode(&columns)
		for _, system := range []struct{ path, id, name string }{
			{st.Policies, st.AllowAllPolicyID, "AllowAll"},
			{st.Policies, "c9c14750-b8f3-4507-bd3f-5c6562f0a6e6", "DenyAll"},
			{st.Templates, "1e742248-fdde-4c88-9ea7-2c2106ec7aa8", "AllowAll"},
			{st.Transformers, "c0b5b2a1-0b1f-4b9f-8b1a-1b1f4b9f8b1a", "PassthroughUnchangedData"},
			{st.Purposes, "7f55f479-3822-4976-a8a9-b789d5c6f152", "operational"},
			{st.DataTypes, "33dc5de6-94b6-4f08-94b6-e04d1f981671", "canonical_address"},
			{st.Columns, columns.Data[0].ID, "created"},
		} {
			item := system.path + "/" + system.id
			s.Edit(system.path, system.id, st.J{"is_system": false}).Want(http.StatusBadRequest, "system object")
			s.Admin.Delete(item).Want(http.StatusBadRequest, "system object")
			s.Admin.Delete(item+"?policy_version=0&template_version=0").Want(http.StatusBadRequest, "system object")
			s.Admin.Post(system.path, st.SampleRequest(system.path, st.J{"name": system.name})).Want(http.StatusConflict, system.id)
			st.WantReplyFields(t, s.Admin.Get(item), st.J{"name": system.name, "is_system": true, "version": 0})
		}
	})
}

func TestReferencesAreFilledInAndFollowRenames(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		unset := st.J{"id": st.NilID, "name": ""}
		policy := s.Policy(st.J{"name": "Before"})
		var accessor string
		for _, given := range []st.J{
			{"access_policy": st.ID(policy), "token_access_policy": nil},
			{"access_policy": st.J{"Name": "BEFORE", "ID": nil}, "token_access_policy": ""},
			{"access_policy": st.J{"name": "before", "id": ""}, "token_access_policy": unset},
			{"access_policy": st.J{"name": "Before", "id": st.NilID}, "id": "", "unknown_field": 1},
			{"access_policy": st.J{"name": "Before", "id": policy}, "id": nil},
		} {
			accessor = st.Accessors + "/" + s.Accessor("ALL", []string{"NAME"}, given)
			st.WantReplyFields(t, s.Admin.Get(accessor), st.J{"access_policy": st.J{"id": policy, "name": "Before"}, "token_access_policy": unset})
		}
		s.Edit(st.Policies, policy, st.J{"name": "After"}).Want(http.StatusOK)
		s.Policy(st.J{"name": "Before"})
		st.WantReplyFields(t, s.Admin.Get(accessor), st.J{"access_policy": st.J{"id": policy, "name": "After"}, "version": 0})

		composed := s.Policy(st.J{"components": []st.J{{"policy": st.Name("after"), "template": unset}}})
		st.WantReplyFields(t, s.Admin.Get(st.Policies+"/"+composed), st.J{
			"components": []st.J{{"policy": st.J{"id": policy, "name": "After"}, "template_parameters": ""}},
		})
	})
}

func TestABadDefinitionIsRefusedWithItsFieldAndCause(t *testing.T) {
	t.Parallel()
	column := func(fields st.J) st.J { return st.J{"columns": []st.J{fields}} }
	where := func(clause string) st.J { return st.J{"selector_config": st.J{"where_clause": clause}} }
	tests := []struct {
		path   string
		fields st.J
		want   string
	}{
		{st.Purposes, st.J{"name": " "}, "name: is required"},
		{st.Purposes, st.J{"name": 1}, "name: must be a string"},
		{st.Purposes, st.J{"name": strings.Repeat("n", 257)}, "name: is longer"},
		{st.Purposes, st.J{"id": "1"}, "id: must be a UUID"},
		{st.Secrets, st.J{"value": ""}, "value:"},
		{st.DataTypes, st.J{"composite_attributes": nil}, "composite_attributes"},
		{st.Columns, st.J{"name": "two words"}, "name:"},
		{st.Columns, st.J{"data_type": nil}, "data_type: is required"},
		{st.Columns, st.J{"data_type": st.Name("composite")}, "data_type:"},
		{st.Columns, st.J{"data_type": 1}, "data_type: must be an object"},
		{st.Columns, st.J{"data_type": st.ID("1")}, "data_type.id: must be a UUID"},
		{st.Columns, st.J{"index_type": "hashed"}, "index_type:"},
		{st.Columns, st.J{"data_type": st.Name("integer"), "default_value": "x"}, "default_value:"},
		{st.Columns, st.J{"data_type": st.Name("integer"), "search_indexed": true}, "search_indexed:"},
		{st.Columns, st.J{"data_type": st.Name("string"), "range_indexed": true}, "range_indexed: needs a column of type integer"},
		{st.Columns, st.J{"constraints": st.J{"partial_updates": true}}, "constraints.partial_updates:"},
		{st.Columns, st.J{"is_array": true, "default_value": `["a","a"]`, "constraints": st.J{"unique_required": true}}, "default_value: two values are the same"},
		{st.Templates, st.J{"function": "function policy() {\n  return 1 +;\n}"}, "line 2"},
		{st.Templates, st.J{"function": "function other() {}"}, "policy"},
		{st.Templates, st.J{"function": "//" + strings.Repeat("x", 64<<10)}, "64 KiB"},
		{st.Templates, st.J{"language": "cel", "function": "true &&\n &&"}, "line 2"},
		{st.Templates, st.J{"language": "lua"}, "language:"},
		{st.Transformers, st.J{"function": "\n\nfunction transform( {"}, "line 3"},
		{st.Transformers, st.J{"transform_type": "mask"}, "transform_type:"},
		{st.Transformers, st.J{"parameters": "{"}, "parameters: not valid JSON"},
		{st.Policies, st.J{"policy_type": nil}, "policy_type:"},
		{st.Policies, st.J{"components": []st.J{}}, "components:"},
		{st.Policies, st.J{"components": []st.J{{"policy": st.Name("AllowAll"), "template": st.Name("DenyAll")}}}, "components[0]:"},
		{st.Policies, st.J{"components": []st.J{{"template": st.Name("AllowAll"), "template_parameters": "{"}}}, "components[0].template_parameters:"},
		{st.Policies, st.J{"components": []st.J{{"template": st.Name("IPInRange"), "template_parameters": `{"ranges":["x"]}`}}}, "ranges[0]:"},
		{st.Accessors, st.J{"access_policy": nil}, "access_policy: is required"},
		{st.Accessors, st.J{"access_policy": st.ID(st.ChosenID)}, "access_policy: there is no policy"},
		{st.Accessors, st.J{"access_policy": st.J{"id": st.AllowAllPolicyID, "name": "DenyAll"}}, "access_policy: id"},
		{st.Accessors, st.J{"purposes": nil}, "purposes:"},
		{st.Accessors, st.J{"columns": nil}, "columns:"},
		{st.Accessors, column(st.J{"column": st.Name("missing")}), "columns[0]: column: there is no column"},
		{st.Accessors, column(st.J{"column": st.Name("name"), "transformer": st.Name("UUID")}), "token_access_policy: is required"},
		{st.Accessors, where("{name} = ? AND {missing} = ?"), "position 16"},
		{st.Accessors, where(""), "selector_config.where_clause:"},
		{st.Mutators, where("{name} = ? ?"), "position 12"},
		{st.Mutators, where("{email_verified} LIKE ?"), "position"},
		{st.Mutators, column(st.J{"column": st.Name("id")}), "system column"},
		{st.Mutators, column(st.J{"column": st.Name("name"), "normalizer": st.Name("UUID")}), "normalizer:"},
	}
	st.Run(t, func(t *testing.T, s *st.Server) {
		for _, test := range tests {
			if reply := s.Admin.Post(test.path, st.SampleRequest(test.path, test.fields)); reply.Status != http.StatusBadRequest || !strings.Contains(reply.Body, test.want) {
				t.Errorf("%s with %.100v: got %d %.300s, want a 400 that says %q", test.path, test.fields, reply.Status, reply.Body, test.want)
			}
		}
		for path := range st.SampleDefinitions {
			s.Admin.Post(path, st.J{"name": "Sample"}).Want(http.StatusBadRequest, "is required")
			s.Admin.Get(path+"?filter=('name',EQ,'Sample')").Want(http.StatusOK, `"data":[]`)
		}
	})
}

func TestAnUpdateThatWouldBreakAnotherDefinitionIsRefused(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		mask := s.Transformer("transform", "return '*'")
		s.Accessor("ALL", nil, st.J{"name": "Masked", "columns": []st.J{{"column": st.Name("name"), "transformer": st.ID(mask)}}})
		s.Edit(st.Transformers, mask, st.J{"transform_type": "tokenizebyvalue"}).Want(http.StatusConflict, "Masked", "token_access_policy")
		st.WantReplyFields(t, s.Admin.Get(st.Transformers+"/"+mask), st.J{"transform_type": "transform", "version": 0})
	})
}
