package catalog_test

import (
	"fmt"
	"net/http"
	"net/url"
	"sync"
	"testing"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

// listedField returns one field of each definition that a list holds.
func listedField(s *st.Server, path, field string) (values []any) {
	var page struct{ Data []st.J }
	s.Admin.Get(path).Want(http.StatusOK).Decode(&page)
	for _, definition := range page.Data {
		values = append(values, definition[field])
	}
	return values
}

func TestDefinitionsAreFilteredAndFoundByName(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		for filter, want := range map[string][]string{
			"":                        {"analytics", "marketing", "operational", "security", "support"},
			"('name',EQ,'support')":   {"support"},
			"('name',LT,'marketing')": {"analytics"},
			"('name',LE,'marketing')": {"analytics", "marketing"},
			"('name',GT,'security')":  {"support"},
			"('name',LK,'S%')":        {},
			"('name',IL,'S%')":        {"security", "support"},
			"('name',NL,'%a%')":       {"security", "support"},
			"('is_system',EQ,'true')": {"operational"},
			"('id',EQ,'bc8e77f0-3104-4844-8a8c-c791908f947b')":                         {"marketing"},
			"((('name',GE,'s'),AND,('name',NE,'support')),OR,('name',EQ,'analytics'))": {"analytics", "security"},
		} {
			st.WantSameJSON(t, filter, listedField(s, st.Purposes+"?version=3&sort_key=name,id&filter="+url.QueryEscape(filter), "name"), append([]string(nil), want...))
		}
		for query, want := range map[string]string{
			"filter=('colour',EQ,'x')": "unknown key", "filter=('name',IS,'x')": "filter", "sort_key=colour": "sort_key", "limit=1501": "1500",
		} {
			s.Admin.Get(st.Purposes+"?"+query).Want(http.StatusBadRequest, want)
		}
		for path, want := range map[string][]string{
			st.Policies + "?policy_name=denyall":       {"DenyAll"},
			st.Templates + "?template_name=ALLOWALL":   {"AllowAll"},
			st.Transformers + "?transformer_name=uuid": {"UUID"},
			st.Policies + "?policy_name=Deny":          nil,
		} {
			st.WantSameJSON(t, path, listedField(s, path, "name"), want)
		}
	})
}

func TestAListOfDefinitionsIsPagedBothWays(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		s.Define(st.Purposes, st.J{"name": "p: 100%, or so"})
		list := st.Purposes + "?limit=3&sort_key=name,id&sort_order=descending"
		first := s.Admin.Get(list)
		st.WantReplyFields(t, first, st.J{"has_next": true, "has_prev": false, "prev": ""})
		st.WantSameJSON(t, "the first page", listedField(s, list, "name"), []string{"support", "security", "p: 100%, or so"})

		next := list + "&starting_after=" + url.QueryEscape(first.Text("next"))
		last := s.Admin.Get(next)
		st.WantReplyFields(t, last, st.J{"has_next": false, "next": "end", "has_prev": true})
		st.WantSameJSON(t, "the last page", listedField(s, next, "name"), []string{"operational", "marketing", "analytics"})
		st.WantSameJSON(t, "the page before it", s.Admin.Get(list+"&ending_before="+url.QueryEscape(last.Text("prev"))).Object(), first.Object())
	})
}

func TestEachVersionOfADefinitionCanBeRead(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		for path, parameter := range map[string]string{
			st.Policies: "policy_version", st.Templates: "template_version", st.Transformers: "transformer_version",
			st.Accessors: "accessor_version", st.Mutators: "mutator_version",
		} {
			id := s.Define(path, st.SampleDefinitions[path])
			versions := []st.J{s.Admin.Get(path + "/" + id).Object()}
			for _, description := range []string{"Second", "Third"} {
				versions = append(versions, s.Edit(path, id, st.J{"description": description}).Want(http.StatusOK).Object())
			}
			item := path + "/" + id + "?" + parameter + "="
			for n, want := range versions {
				st.WantSameJSON(t, item, want["version"], n)
				st.WantSameJSON(t, item, s.Admin.Get(fmt.Sprint(item, n)).Object(), want)
			}
			s.Admin.Get(item+"3").Want(http.StatusNotFound, "no version 3")
			s.Admin.Get(item+"-1").Want(http.StatusBadRequest, parameter)

			list := path + "?filter=('id',EQ,'" + id + "')"
			st.WantSameJSON(t, list, listedField(s, list, "version"), []int{2})
			st.WantSameJSON(t, list, listedField(s, list+"&versioned=true", "version"), []int{0, 1, 2})
			st.WantSameJSON(t, list, listedField(s, list+"&"+parameter+"=1", "description"), []string{"Second"})

			s.Admin.Delete(item + "all").Want(http.StatusNoContent)
			s.Admin.Get(item + "0").Want(http.StatusNotFound)
		}
	})
}

func TestAnOldVersionCanBeWrittenBackAfterRenames(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		column, policy := s.Column("tier", "string"), s.Policy()
		accessor := s.Accessor("{tier} = ?", []string{"tier"}, st.J{"access_policy": st.ID(policy)})
		s.Edit(st.Accessors, accessor, st.SampleDefinitions[st.Accessors]).Want(http.StatusOK)
		s.Edit(st.Columns, column, st.J{"name": "plan"}).Want(http.StatusOK)
		s.Edit(st.Policies, policy, st.J{"name": "Renamed"}).Want(http.StatusOK)
		s.Column("tier", "string")

		item := st.Accessors + "/" + accessor
		want := st.J{"selector_config": st.J{"where_clause": "{plan} = ?"}, "access_policy": st.J{"id": policy, "name": "Renamed"}}
		st.WantReplyFields(t, s.Admin.Put(item, st.Wrap(st.Accessors, s.Admin.Get(item+"?accessor_version=0").Object())), want)
		s.Admin.Delete(item + "?accessor_version=2").Want(http.StatusNoContent)
		s.Admin.Delete(item + "?accessor_version=1").Want(http.StatusNoContent)
		st.WantReplyFields(t, s.Admin.Get(item), want)
	})
}

func TestConcurrentEditsAreAllKept(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	policy := s.Policy()
	var editors sync.WaitGroup
	for range 8 {
		editors.Go(func() {
			s.Admin.Put(st.Policies+"/"+policy, st.SampleRequest(st.Policies, nil))
			s.Admin.Post(st.Purposes, st.SampleRequest(st.Purposes, nil))
		})
	}
	editors.Wait()
	st.WantReplyFields(t, s.Admin.Get(st.Policies+"/"+policy), st.J{"version": 8})
	st.WantSameJSON(t, "the purposes", listedField(s, st.Purposes+"?purpose_name=sample", "name"), []string{"Sample"})
}
