package console

import (
	"cmp"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/paging"
)

// collection is where the API keeps one kind of definition.
type collection[T catalog.Definition] struct {
	path string
	// wrapper is the field of a request that holds the definition, or "" if it goes bare.
	wrapper string
}

var (
	accessors    = collection[*catalog.Accessor]{"/userstore/config/accessors", "accessor"}
	columns      = collection[*catalog.Column]{"/userstore/config/columns", "column"}
	dataTypes    = collection[*catalog.DataType]{"/userstore/config/datatypes", "data_type"}
	guards       = collection[*catalog.Guard]{"/admin/guards", ""}
	issuers      = collection[*catalog.Issuer]{"/admin/issuers", ""}
	mutators     = collection[*catalog.Mutator]{"/userstore/config/mutators", "mutator"}
	policies     = collection[*catalog.Policy]{"/tokenizer/policies/access", "access_policy"}
	purposes     = collection[*catalog.Purpose]{"/userstore/config/purposes", "purpose"}
	queries      = collection[*catalog.Query]{"/admin/queries", ""}
	suspensions  = collection[*catalog.Suspension]{"/admin/suspensions", ""}
	templates    = collection[*catalog.Template]{"/tokenizer/policies/accesstemplate", "access_policy_template"}
	transformers = collection[*catalog.Transformer]{"/tokenizer/policies/transformation", "transformer"}
	upstreams    = collection[*catalog.Upstream]{"/admin/upstreams", ""}
)

func (c collection[T]) kind() catalog.Kind {
	var def T
	return def.Kind()
}

func (c collection[T]) item(id ident.ID) string { return c.path + "/" + id.String() }

// everyPage reads a whole list, whose query is pairs of name and value.
func everyPage[T any](v *visit, path string, query ...string) (all []T, err error) {
	for page := (paging.Page[T]{HasNext: true}); page.HasNext; {
		target := link(path, slices.Concat(query, []string{"limit", strconv.Itoa(paging.MaxLimit), "starting_after", page.Next})...)
		page = paging.Page[T]{}
		if err := v.get(target, &page); err != nil {
			return nil, err
		}
		all = append(all, page.Data...)
	}
	return all, nil
}

// list reads every definition, by name, with the built-in ones last.
func (c collection[T]) list(v *visit, into *[]T) (err error) {
	*into, err = everyPage[T](v, c.path)
	slices.SortFunc(*into, func(a, b T) int {
		if a.Info().IsSystem == b.Info().IsSystem {
			return cmp.Compare(strings.ToLower(a.Info().Name), strings.ToLower(b.Info().Name))
		}
		if a.Info().IsSystem {
			return 1
		}
		return -1
	})
	return err
}

// options reads the definitions as the choices of a select.
func (c collection[T]) options(v *visit, into *[]option) error {
	var defs []T
	err := c.list(v, &defs)
	*into = optionsOf(defs)
	return err
}

func (c collection[T]) read(v *visit, id ident.ID) (def T, err error) {
	err = v.get(c.item(id), &def)
	return def, err
}

// inPath reads the definition that the page's path names.
func (c collection[T]) inPath(v *visit) (def T, err error) {
	id, err := v.id()
	if err != nil {
		return def, err
	}
	return c.read(v, id)
}

func (c collection[T]) readVersion(v *visit, id ident.ID, version int64) (def T, err error) {
	err = v.get(link(c.item(id), string(c.kind())+"_version", strconv.FormatInt(version, 10)), &def)
	return def, err
}

// versions reads a definition's history, newest first.
func (c collection[T]) versions(v *visit, def T) ([]T, error) {
	all, err := everyPage[T](v, c.path, "versioned", "true", string(c.kind())+"_name", def.Info().Name)
	slices.SortFunc(all, func(a, b T) int { return b.Info().Version - a.Info().Version })
	return all, err
}

// save creates a definition that has no id, and otherwise updates it.
func (c collection[T]) save(v *visit, def T) (ident.ID, error) {
	method, target := http.MethodPost, c.path
	if id := def.Info().ID; !id.IsNil() {
		method, target = http.MethodPut, c.item(id)
	}
	var body any = def
	if policy, ok := body.(*catalog.Policy); ok {
		body = wholePolicy{policy, policy.Lockout}
	}
	if c.wrapper != "" {
		body = map[string]any{c.wrapper: body}
	}
	var saved catalog.Meta
	err := v.call(method, target, body, &saved)
	return saved.ID, err
}

func (c collection[T]) delete(v *visit, id ident.ID) error {
	return v.call(http.MethodDelete, c.item(id), nil, nil)
}
