package web

import (
	"reflect"

	"github.com/sluice-vault/sluice/accessor"
	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/paging"
	"github.com/sluice-vault/sluice/mutator"
	"github.com/sluice-vault/sluice/web/internal/userclouds"
)

type accessorCall struct {
	accessor.Request
	clientContext
	Debug bool `json:"debug"`
}

type accessorReply struct {
	accessor.Result
	// Debug is there if it was asked for. It is empty, since counts and timings
	// would tell of the records that the caller was denied.
	Debug *struct{} `json:"debug,omitempty"`
}

type mutatorCall struct {
	mutator.Request
	clientContext
	// NewUser is for the TypeScript SDK alone. See userclouds.MeansNewUser.
	mutator.NewUser
}

type createUserCall struct {
	mutator.CreateRequest
	clientContext
}

type changedUsers struct {
	UserIDs []ident.ID `json:"user_ids"`
}

func (in accessorCall) resource(s *catalog.Snapshot) catalog.Definition {
	return orNil(in.FindReader(s))
}
func (in mutatorCall) resource(s *catalog.Snapshot) catalog.Definition    { return orNil(in.Find(s)) }
func (in createUserCall) resource(s *catalog.Snapshot) catalog.Definition { return orNil(in.Find(s)) }

func orNil(def catalog.Definition, err error) catalog.Definition {
	if err != nil {
		return nil
	}
	return def
}

func (s *server) executeRoutes() []route {
	write := on("POST /userstore/api/mutators", auth.Data, "Write through a mutator", s.executeMutator).as(operationExecute)
	write.out = reflect.TypeFor[changedUsers]()
	return []route{
		on("POST /userstore/api/accessors", auth.Data, "Read through an accessor or a query", s.executeAccessor).reading().as(operationExecute).withQuery(paging.Names()...),
		write,
		on("POST /userstore/api/users", auth.Data, "Create a user through a mutator", s.createUser),
	}
}

func (s *server) executeAccessor(r *request, in accessorCall) (reply accessorReply, err error) {
	query, err := r.query()
	if err != nil {
		return reply, err
	}
	if in.Debug {
		reply.Debug = &struct{}{}
	}
	reply.Result, err = s.accessors.Execute(r.ctx, r.call, in.Request, query)
	return reply, err
}

func (s *server) executeMutator(r *request, in mutatorCall) (any, error) {
	if userclouds.MeansNewUser(r.Request, in.SelectorValues) {
		return s.createUser(r, createUserCall{mutator.CreateRequest{Write: in.Write, NewUser: in.NewUser}, in.clientContext})
	}
	ids, err := s.mutators.Execute(r.ctx, r.call, in.Request)
	return changedUsers{ids}, err
}

func (s *server) createUser(r *request, in createUserCall) (ident.ID, error) {
	return s.mutators.Create(r.ctx, r.call, in.CreateRequest)
}
