package catalog_test

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

func TestIdenticalOverlooksDescriptionsAndDefaultsThatAreSpelledOut(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	passthrough := st.Name("PassthroughUnchangedData")
	s.Column("masked", "string", st.J{"default_transformer": st.Name("Redact")})
	columns := func(column string, fields ...st.J) st.J {
		return st.J{"columns": []st.J{st.Merge(st.J{"column": st.Name(column)}, fields)}}
	}
	type pair struct {
		path        string
		one, other  st.J
		isIdentical bool
	}
	pairs := []pair{
		{st.Columns, nil, st.J{"access_policy": st.ID(st.AllowAllPolicyID), "default_transformer": passthrough}, true},
		{st.Columns, nil, st.J{"access_policy": st.Name("DenyAll")}, false},
		{st.Columns, nil, st.J{"default_transformer": st.Name("Redact")}, false},
		{st.Columns, nil, st.J{"ignore_case": true}, false},
		{st.Accessors, nil, columns("name", st.J{"transformer": passthrough}), true},
		{st.Accessors, columns("masked"), columns("masked", st.J{"transformer": st.Name("Redact")}), true},
		{st.Accessors, columns("masked"), columns("masked", st.J{"transformer": passthrough}), false},
		{st.Accessors, nil, st.J{"require_all_columns": false}, true},
		{st.Accessors, nil, st.J{"require_all_columns": true}, false},
		{st.Mutators, nil, columns("name", st.J{"normalizer": passthrough}), true},
		{st.Transformers, nil, st.J{"parameters": "{ }"}, true},
		{st.Transformers, st.J{"parameters": `{"a":1}`}, st.J{"parameters": "{a: 1}"}, true},
		{st.Transformers, nil, st.J{"parameters": "{a: 1}"}, false},
		{st.Policies, nil, st.J{"components": []st.J{{"template": st.Name("AllowAll"), "template_parameters": "{}"}}}, true},
	}
	for path := range st.SampleDefinitions {
		pairs = append(pairs, pair{path, nil, st.J{"description": "another"}, true})
	}
	for i, test := range pairs {
		for j, order := range [][]st.J{{test.one, test.other}, {test.other, test.one}} {
			name := st.Name(fmt.Sprintf("sample_%d_%d", i, j))
			s.Define(test.path, st.SampleDefinitions[test.path], order[0], name)
			s.Admin.Post(test.path, st.SampleRequest(test.path, st.Merge(name, order[1:]))).Want(http.StatusConflict, fmt.Sprintf(`"identical":%t`, test.isIdentical))
		}
	}
	s.Admin.Post(st.Purposes, st.Wrap(st.Purposes, st.Name("Operational"))).Want(http.StatusConflict, `"identical":true`)
}

func TestListsAreFilteredByWhatADefinitionRefersTo(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	city := s.Column("city", "string")
	mask := s.Transformer("transform", "return 1")
	s.Accessor("ALL", []string{"name", "city"}, st.J{"name": "Both"})
	s.Accessor("ALL", nil, st.J{"name": "Masked", "purposes": st.Names("support"), "columns": []st.J{{"column": st.Name("name"), "transformer": st.ID(mask)}}})
	s.Mutator("ALL", []string{"city"}, st.J{"name": "Move"})
	s.Mutator("ALL", []string{"name"})
	for _, test := range []struct{ path, filter, want string }{
		{st.Accessors, "('column_ids',HAS,'" + strings.ToUpper(city) + "')", "[{Both}]"},
		{st.Accessors, "(('transformer_ids',HAS,'" + mask + "'),AND,('purpose_ids',has,'" + st.SupportPurposeID + "'))", "[{Masked}]"},
		{st.Accessors, "('column_ids',HAS,'" + st.ChosenID + "')", "[]"},
		{st.Mutators, "('column_ids',HAS,'" + city + "')", "[{Move}]"},
	} {
		var page struct{ Data []struct{ Name string } }
		s.Admin.Get(test.path + "?filter=" + url.QueryEscape(test.filter)).Want(http.StatusOK).Decode(&page)
		st.ExpectEqual(t, test.filter, fmt.Sprint(page.Data), test.want)
	}
	for _, bad := range []string{"filter=('name',HAS,'x')", "filter=('column_ids',EQ,'" + city + "')", "filter=('column_ids',HAS,'x')", "sort_key=column_ids,id"} {
		s.Admin.Get(st.Accessors + "?" + bad).Want(http.StatusBadRequest)
	}
}

func TestAClientThatKnowsNoRangeIndexLeavesItAlone(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	column := st.Columns + "/" + s.Column("born", "date", st.J{"range_indexed": true})
	born := func(fields ...st.J) st.J {
		return st.Wrap(st.Columns, st.Merge(st.J{"name": "born", "data_type": "date"}, fields))
	}
	s.Admin.Post(st.Columns, born()).Want(http.StatusConflict, `"identical":true`)
	s.Admin.Put(column, born()).Want(http.StatusOK, `"range_indexed":true`)
	s.Admin.Put(column, born(st.J{"range_indexed": false})).Want(http.StatusOK, `"range_indexed":false`)
	s.Admin.Post(st.Columns, born(st.J{"range_indexed": true})).Want(http.StatusConflict, `"identical":false`)
}
