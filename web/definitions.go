package web

import (
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/paging"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/text/jsonin"
)

func (s *server) definitionRoutes() []route {
	return slices.Concat(
		collection[*catalog.DataType]{s, "/userstore/config/datatypes", "data_type"}.routes(),
		collection[*catalog.Column]{s, "/userstore/config/columns", "column"}.routes(),
		collection[*catalog.Purpose]{s, "/userstore/config/purposes", "purpose"}.routes(),
		collection[*catalog.Accessor]{s, "/userstore/config/accessors", "accessor"}.routes(),
		collection[*catalog.Mutator]{s, "/userstore/config/mutators", "mutator"}.routes(),
		collection[*catalog.Policy]{s, "/tokenizer/policies/access", "access_policy"}.routes(),
		collection[*catalog.Template]{s, "/tokenizer/policies/accesstemplate", "access_policy_template"}.routes(),
		collection[*catalog.Transformer]{s, "/tokenizer/policies/transformation", "transformer"}.routes(),
		collection[*catalog.Secret]{s, "/tokenizer/policies/secret", "secret"}.routes(),
	)
}

// collection serves create, read, list, update and delete for one kind of definition.
type collection[T catalog.Definition] struct {
	*server
	path string
	// wrapper is the field of a request that holds the definition, or "" if it comes bare.
	wrapper string
}

func (c collection[T]) kind() catalog.Kind {
	var def T
	return def.Kind()
}

// parameter names a query parameter of the kind, such as policy_version.
func (c collection[T]) parameter(suffix string) string {
	return strings.ReplaceAll(string(c.kind()), " ", "_") + "_" + suffix
}

func (c collection[T]) routes() []route {
	kind, item := string(c.kind()), c.path+"/:id"
	create := on("POST "+c.path, auth.Admin, "Create one "+kind, c.create).created()
	update := on("PUT "+item, auth.Admin, "Update one "+kind, c.update)
	list := on("GET "+c.path, auth.Admin, "List every "+kind, c.list).withQuery(listParameters(c.parameter("name"))...)
	read := on("GET "+item, auth.Admin, "Read one "+kind, c.read)
	remove := on("DELETE "+item, auth.Admin, "Delete one "+kind, c.delete)
	if version := c.parameter("version"); c.kind().Versioned() {
		list, read, remove = list.withQuery(version, "versioned"), read.withQuery(version), remove.withQuery(version)
	}
	if create.in = reflect.TypeFor[T](); c.wrapper != "" {
		create.in = reflect.StructOf([]reflect.StructField{{Name: "Wrapped", Type: create.in, Tag: reflect.StructTag(fmt.Sprintf("json:%q", c.wrapper))}})
	}
	update.in = create.in
	return []route{create, list, read, update, remove}
}

func listParameters(more ...string) []string {
	return slices.Concat(paging.Names(), []string{"filter"}, more)
}

// decode reads a request's definition into def.
func (c collection[T]) decode(r *request, body json.RawMessage, def T) error {
	if c.wrapper == "" {
		return r.decode(body, def)
	}
	var fields map[string]json.RawMessage
	if err := jsonin.Decode(body, &fields); err != nil {
		return err
	}
	for name, value := range fields {
		if strings.EqualFold(name, c.wrapper) && !jsonin.IsNull(value) {
			return fault.In(r.decode(value, def), "%s", c.wrapper)
		}
	}
	return fault.Invalid.New(`%s: is required; send {"%[1]s": {…}}`, c.wrapper)
}

func (c collection[T]) create(r *request, body json.RawMessage) (def T, err error) {
	err = c.save(r, &def, func(draft *catalog.Draft) error {
		def = c.kind().New().(T)
		if err := c.decode(r, body, def); err != nil {
			return err
		}
		return draft.Create(def)
	})
	return def, err
}

func (c collection[T]) update(r *request, body json.RawMessage) (def T, err error) {
	err = c.save(r, &def, func(draft *catalog.Draft) error {
		old, err := inPath[T](r, draft.Base, "id")
		if err != nil {
			return err
		}
		def = catalog.Successor(old)
		if err := c.decode(r, body, def); err != nil {
			return err
		}
		return draft.Update(old, def)
	})
	return def, err
}

// save makes a change that writes *def. A query is first put to its source, which must hold up no other edit.
func (c collection[T]) save(r *request, def *T, change func(*catalog.Draft) error) error {
	if c.kind() != catalog.KindQuery {
		return c.edit(r, change)
	}
	if err := c.Catalog.Preview(change); err != nil {
		return err
	}
	checked := catalog.Definition(*def).(*catalog.Query)
	if err := checked.CheckAgainst(r.ctx, c.Sources); err != nil {
		return err
	}
	return c.edit(r, func(draft *catalog.Draft) error {
		err := change(draft)
		catalog.Definition(*def).(*catalog.Query).StatementColumns = checked.StatementColumns
		return err
	})
}

// version reads the version that the query asks for. None and "all" are -1.
func (c collection[T]) version(r *request) (int, error) {
	query, err := r.query()
	text := query.Get(c.parameter("version"))
	if text == "" || text == "all" || !c.kind().Versioned() {
		return -1, err
	}
	version, err := strconv.Atoi(text)
	if err != nil || version < 0 {
		return 0, fault.Invalid.New("%s: must be a version, from 0, or all", c.parameter("version"))
	}
	return version, nil
}

func (c collection[T]) read(r *request, _ none) (def T, err error) {
	version, err := c.version(r)
	if err == nil {
		def, err = inPath[T](r, r.catalog, "id")
	}
	if err != nil || version < 0 {
		return def, err
	}
	return catalog.Version(r.catalog, def, version)
}

func (c collection[T]) delete(r *request, _ none) (none, error) {
	version, err := c.version(r)
	if err != nil {
		return none{}, err
	}
	return none{}, c.edit(r, func(draft *catalog.Draft) error {
		old, err := inPath[T](r, draft.Base, "id")
		if err != nil {
			return err
		}
		if version < 0 {
			return draft.Delete(old)
		}
		return draft.DeleteVersion(old, version)
	})
}

func (c collection[T]) list(r *request, _ none) (page paging.Page[T], err error) {
	query, params, err := r.paging()
	if err != nil {
		return page, err
	}
	version, err := c.version(r)
	if err != nil {
		return page, err
	}
	defs := catalog.All[T](r.catalog)
	if name := query.Get(c.parameter("name")); name != "" {
		defs = slices.DeleteFunc(defs, func(def T) bool { return !strings.EqualFold(def.Info().Name, name) })
	}
	lister := paging.Lister[T]{Fields: paging.FieldsOf[T](), Sets: catalog.IDSets[T](), Unique: []string{"id"}}
	if everyVersion := strings.EqualFold(query.Get("versioned"), "true"); everyVersion || version >= 0 {
		if defs, err = allVersions(r.catalog, defs); err != nil {
			return page, err
		}
		if version >= 0 {
			defs = slices.DeleteFunc(defs, func(def T) bool { return def.Info().Version != version })
		} else {
			lister.Unique = append(lister.Unique, "version")
		}
	}
	lister.Items = paging.Slice(defs)
	return lister.List(r.ctx, params)
}

func allVersions[T catalog.Definition](snapshot *catalog.Snapshot, defs []T) (all []T, err error) {
	for _, def := range defs {
		versions, err := catalog.Versions(snapshot, def)
		if err != nil {
			return nil, err
		}
		all = append(all, versions...)
	}
	return all, nil
}

// edit changes the definitions for a request, which then sees the change.
func (s *server) edit(r *request, change func(*catalog.Draft) error) error {
	next, err := s.Catalog.Edit(r.ctx, change)
	if err == nil {
		r.catalog = next
	}
	return err
}
