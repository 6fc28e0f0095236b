package client

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
)

// Definition is any of the things that an admin authors for Sluice's own store.
type Definition interface {
	DataType | Column | Purpose | Template | Policy | Transformer | Accessor | Mutator
	locate() location
}

// Authored is a [Definition] or a [SourceQuery].
type Authored interface {
	DataType | Column | Purpose | Template | Policy | Transformer | Accessor | Mutator | SourceQuery
	locate() location
}

// location is where the API keeps a definition.
type location struct {
	// kind is its word in queries, and wrapper the field that holds it in a request, if any does.
	path, kind, wrapper string
	id, name            string
}

func (d DataType) locate() location {
	return location{"/userstore/config/datatypes", "data_type", "data_type", d.ID, d.Name}
}

func (d Column) locate() location {
	return location{"/userstore/config/columns", "column", "column", d.ID, d.Name}
}

func (d Purpose) locate() location {
	return location{"/userstore/config/purposes", "purpose", "purpose", d.ID, d.Name}
}

func (d Template) locate() location {
	return location{"/tokenizer/policies/accesstemplate", "template", "access_policy_template", d.ID, d.Name}
}

func (d Policy) locate() location {
	return location{"/tokenizer/policies/access", "policy", "access_policy", d.ID, d.Name}
}

func (d Transformer) locate() location {
	return location{"/tokenizer/policies/transformation", "transformer", "transformer", d.ID, d.Name}
}

func (d Accessor) locate() location {
	return location{"/userstore/config/accessors", "accessor", "accessor", d.ID, d.Name}
}

func (d Mutator) locate() location {
	return location{"/userstore/config/mutators", "mutator", "mutator", d.ID, d.Name}
}

func (d SourceQuery) locate() location {
	return location{"/admin/queries", "query", "", d.ID, d.Name}
}

func bodyOf[T Authored](def T) any {
	if wrapper := def.locate().wrapper; wrapper != "" {
		return object{wrapper: def}
	}
	return def
}

// Create adds a definition, and returns it as stored. If its name or id is
// taken, the error matches [ErrDuplicate].
func Create[T Authored](ctx context.Context, c *Client, def T) (stored T, err error) {
	err = c.Do(ctx, http.MethodPost, def.locate().path, bodyOf(def), &stored)
	return stored, err
}

// Get returns the version of a definition that is in force.
func Get[T Authored](ctx context.Context, c *Client, ref Ref) (def T, err error) {
	at := def.locate()
	if ref.isID() {
		err = c.Do(ctx, http.MethodGet, at.path+"/"+string(ref), nil, &def)
		return def, err
	}
	var found []T
	if ref != "" { // An empty name would match them all.
		if found, err = list[T](ctx, c, url.Values{ref.field(at.kind): {string(ref)}}); err != nil {
			return def, err
		}
	}
	if len(found) == 0 {
		return def, fmt.Errorf("%s %q: %w", at.kind, ref, ErrNotFound)
	}
	return found[0], nil
}

// List returns every definition of a kind, the built-in ones too.
func List[T Authored](ctx context.Context, c *Client) ([]T, error) {
	return list[T](ctx, c, url.Values{})
}

func list[T Authored](ctx context.Context, c *Client, query url.Values) ([]T, error) {
	var def T
	return listAt[T](ctx, c, def.locate().path, query)
}

// listAt gathers every page of a list.
func listAt[T any](ctx context.Context, c *Client, path string, query url.Values) (all []T, err error) {
	query.Set("limit", strconv.Itoa(maxPageSize))
	for {
		var page listReply[T]
		if err := c.Do(ctx, http.MethodGet, path+"?"+query.Encode(), nil, &page); err != nil {
			return nil, err
		}
		if all = append(all, page.Data...); !page.HasNext {
			return all, nil
		}
		query.Set("starting_after", page.Next)
	}
}

// Update replaces the definition that has def's id, or its name if it has no id.
// Fields that protect data say so if leaving them empty keeps what is stored.
func Update[T Authored](ctx context.Context, c *Client, def T) (stored T, err error) {
	at := def.locate()
	path, err := pathOf[T](ctx, c, Ref(cmp.Or(at.id, at.name)))
	if err == nil {
		err = c.Do(ctx, http.MethodPut, path, bodyOf(def), &stored)
	}
	return stored, err
}

// Delete removes every version of a definition, unless another uses it.
// Deleting a column deletes its values.
func Delete[T Authored](ctx context.Context, c *Client, ref Ref) error {
	path, err := pathOf[T](ctx, c, ref)
	if err != nil {
		return err
	}
	return c.Do(ctx, http.MethodDelete, path, nil, nil)
}

func pathOf[T Authored](ctx context.Context, c *Client, ref Ref) (string, error) {
	def, err := Get[T](ctx, c, ref)
	at := def.locate()
	return at.path + "/" + at.id, err
}
