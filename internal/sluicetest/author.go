package sluicetest

import (
	"fmt"
	"maps"
	"net/http"
	"slices"
)

// The paths of definitions.
const (
	Accessors    = "/userstore/config/accessors"
	Columns      = "/userstore/config/columns"
	DataTypes    = "/userstore/config/datatypes"
	Mutators     = "/userstore/config/mutators"
	Purposes     = "/userstore/config/purposes"
	Policies     = "/tokenizer/policies/access"
	Secrets      = "/tokenizer/policies/secret"
	Templates    = "/tokenizer/policies/accesstemplate"
	Transformers = "/tokenizer/policies/transformation"
)

// Wrap puts a definition in the field that the routes under a path expect.
func Wrap(path string, definition J) J {
	return J{map[string]string{
		Accessors: "accessor", Columns: "column", DataTypes: "data_type", Mutators: "mutator", Purposes: "purpose",
		Policies: "access_policy", Secrets: "secret", Templates: "access_policy_template", Transformers: "transformer",
	}[path]: definition}
}

// ID refers to a definition by id.
func ID(id string) J { return J{"id": id} }

// Name refers to a definition by name.
func Name(name string) J { return J{"name": name} }

// Names refers to several definitions by name.
func Names(names ...string) []J {
	refs := make([]J, len(names))
	for i, name := range names {
		refs[i] = Name(name)
	}
	return refs
}

// Merge copies the fields of each override into defaults, and returns it.
func Merge(defaults J, overrides []J) J {
	for _, override := range overrides {
		maps.Copy(defaults, override)
	}
	return defaults
}

func (s *Server) name(prefix string) string { return fmt.Sprintf("%s_%d", prefix, s.names.Add(1)) }

// Define creates a definition, with a new name if it has none, and returns its id.
func (s *Server) Define(path string, fields ...J) string {
	s.t.Helper()
	return s.Admin.Post(path, Wrap(path, Merge(J{"name": s.name("defined")}, fields))).Want(http.StatusCreated).Text("id")
}

// Edit reads a definition, changes some fields, and writes it back.
func (s *Server) Edit(path, id string, fields J) Reply {
	s.t.Helper()
	definition := s.Admin.Get(path + "/" + id).Want(http.StatusOK).Object()
	return s.Admin.Put(path+"/"+id, Wrap(path, Merge(definition, []J{fields})))
}

// Column creates a column.
func (s *Server) Column(name, dataType string, fields ...J) string {
	s.t.Helper()
	return s.Define(Columns, Merge(J{"name": name, "data_type": Name(dataType)}, fields))
}

// Policy creates a policy, which allows everything unless fields say otherwise.
func (s *Server) Policy(fields ...J) string {
	s.t.Helper()
	return s.Define(Policies, Merge(J{"policy_type": "composite_and", "components": []J{{"template": Name("AllowAll")}}}, fields))
}

// ScriptPolicy creates a policy of one new template, whose function has this body.
func (s *Server) ScriptPolicy(body string, fields ...J) string {
	s.t.Helper()
	template := s.Define(Templates, J{"function": "function policy(context, params) {" + body + "\n}"})
	return s.Policy(Merge(J{"components": []J{{"template": ID(template)}}}, fields))
}

// Transformer creates a transformer of a type, whose function has this body.
func (s *Server) Transformer(kind, body string, fields ...J) string {
	s.t.Helper()
	return s.Define(Transformers, Merge(J{"transform_type": kind, "function": "function transform(data, params) {" + body + "\n}"}, fields))
}

func governed(where string, columns []string) J {
	refs := make([]J, len(columns))
	for i, column := range columns {
		refs[i] = J{"column": Name(column)}
	}
	return J{"selector_config": J{"where_clause": where}, "columns": refs, "access_policy": Name("AllowAll")}
}

// Accessor creates an accessor, for the purpose operational and under AllowAll
// unless fields say otherwise.
func (s *Server) Accessor(where string, columns []string, fields ...J) string {
	s.t.Helper()
	return s.Define(Accessors, governed(where, columns), Merge(J{"purposes": Names("operational")}, fields))
}

// Mutator creates a mutator, under AllowAll unless fields say otherwise.
func (s *Server) Mutator(where string, columns []string, fields ...J) string {
	s.t.Helper()
	return s.Define(Mutators, Merge(governed(where, columns), fields))
}

// Row is the row_data that sets values, consented for some purposes, or else for operational.
func Row(values J, purposes ...string) J {
	if purposes == nil {
		purposes = []string{"operational"}
	}
	row := J{}
	for column, value := range values {
		row[column] = J{"value": value, "purpose_additions": Names(purposes...)}
	}
	return row
}

// AddUsers creates users with the same columns, consented for operational, and returns their ids.
func (s *Server) AddUsers(users ...J) []string {
	s.t.Helper()
	mutator := s.Mutator("{id} = ?", slices.Sorted(maps.Keys(Merge(J{}, users))))
	ids := make([]string, len(users))
	for i, values := range users {
		s.Admin.CreateUser(mutator, Row(values)).Want(http.StatusOK).Decode(&ids[i])
	}
	s.Admin.Delete(Mutators + "/" + mutator).Want(http.StatusNoContent)
	return ids
}

// Read runs an accessor.
func (c *Client) Read(accessor string, selectorValues ...any) Reply {
	return c.ReadPage(accessor, "", selectorValues...)
}

// ReadPage runs an accessor with a query, such as "limit=2".
func (c *Client) ReadPage(accessor, query string, selectorValues ...any) Reply {
	return c.Post("/userstore/api/accessors?"+query, J{"accessor_id": accessor, "selector_values": selectorValues})
}

// Write runs a mutator.
func (c *Client) Write(mutator string, row J, selectorValues ...any) Reply {
	return c.Post("/userstore/api/mutators", J{"mutator_id": mutator, "row_data": row, "selector_values": selectorValues})
}

// CreateUser creates a user through a mutator.
func (c *Client) CreateUser(mutator string, row J) Reply {
	return c.Post("/userstore/api/users", J{"mutator_id": mutator, "row_data": row})
}

// Tokenize makes a UUID token for a value, under a policy.
func (c *Client) Tokenize(value, policy string) string {
	c.server.t.Helper()
	request := J{"data": value, "transformer_rid": Name("UUID"), "access_policy_rid": ID(policy)}
	return c.Post("/tokenizer/tokens", request).Want(http.StatusCreated).Text("data")
}

// Resolve returns the value of each token, which is empty if it was not resolved.
func (c *Client) Resolve(tokens []string, purposes ...string) []string {
	c.server.t.Helper()
	var items []struct{ Data string }
	c.Post("/tokenizer/tokens/actions/resolve", J{"tokens": tokens, "purposes": Names(purposes...)}).Want(http.StatusOK).Decode(&items)
	values := make([]string, len(items))
	for i, item := range items {
		values[i] = item.Data
	}
	return values
}
