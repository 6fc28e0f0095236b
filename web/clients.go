package web

import (
	"cmp"
	"encoding/json"
	"time"

	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/paging"
	"github.com/sluice-vault/sluice/internal/fault"
)

// clientSettings is what an admin chooses about a client.
type clientSettings struct {
	Name   string                     `json:"name"`
	Scopes auth.Scopes                `json:"scopes"`
	Claims map[string]json.RawMessage `json:"claims"`
}

// clientUpdate also takes the other fields that a read returns, which cannot change.
type clientUpdate struct {
	clientSettings
	ClientID string       `json:"client_id"`
	Created  catalog.Time `json:"created"`
	Rotated  catalog.Time `json:"rotated,omitzero"`
	// GraceEnds is set while an old secret still works.
	GraceEnds catalog.Time `json:"grace_ends,omitzero"`
}

// shownClient is a client without its secret's hash.
type shownClient struct {
	clientUpdate
	// ClientSecret is shown once, when the client is created or its secret is rotated.
	ClientSecret string `json:"client_secret,omitempty"`
}

func show(client *catalog.Client) shownClient {
	return shownClient{clientUpdate: clientUpdate{
		clientSettings: clientSettings{client.Name, client.Scopes, client.Claims}, ClientID: client.ClientID, Created: client.Created,
		Rotated: catalog.Time{Time: client.Rotated}, GraceEnds: catalog.Time{Time: client.GraceEnds()},
	}}
}

func (s *server) clientRoutes() []route {
	return []route{
		on("POST /admin/clients", auth.Admin, "Create a client, and show its secret once", s.createClient).created(),
		on("GET /admin/clients", auth.Admin, "List every client", listClients).withQuery(listParameters()...),
		on("GET /admin/clients/:client_id", auth.Admin, "Read one client", readClient),
		on("PUT /admin/clients/:client_id", auth.Admin, "Change a client's name, scopes and claims", s.updateClient),
		on("DELETE /admin/clients/:client_id", auth.Admin, "Delete a client, and end its tokens", s.deleteClient),
		on("POST /admin/clients/:client_id/actions/rotate", auth.Admin, "Give a client a new secret, and show it once", s.rotateSecret),
	}
}

func clientInPath(r *request, snapshot *catalog.Snapshot) (*catalog.Client, error) {
	return catalog.ClientCalled(catalog.All[*catalog.Client](snapshot), r.params.ByName("client_id"))
}

func (c clientSettings) define(clientID, secretHash string) *catalog.Client {
	return &catalog.Client{Meta: catalog.Meta{Name: c.Name}, ClientID: clientID, SecretHash: secretHash, Scopes: c.Scopes, Claims: c.Claims}
}

func (s *server) createClient(r *request, in clientSettings) (shownClient, error) {
	secret := auth.NewSecret()
	client := in.define(ident.New().String(), auth.HashSecret(secret))
	if err := s.edit(r, func(draft *catalog.Draft) error { return draft.Create(client) }); err != nil {
		return shownClient{}, err
	}
	shown := show(client)
	shown.ClientSecret = secret
	return shown, nil
}

func listClients(r *request, _ none) (page paging.Page[shownClient], err error) {
	_, params, err := r.paging()
	if err != nil {
		return page, err
	}
	var clients []shownClient
	for _, client := range catalog.All[*catalog.Client](r.catalog) {
		clients = append(clients, show(client))
	}
	fields := paging.FieldsOf[shownClient]()
	delete(fields, "client_secret")
	return paging.Lister[shownClient]{Fields: fields, Unique: []string{"client_id"}, Items: paging.Slice(clients)}.List(r.ctx, params)
}

func readClient(r *request, _ none) (shownClient, error) {
	client, err := clientInPath(r, r.catalog)
	if err != nil {
		return shownClient{}, err
	}
	return show(client), nil
}

// updateClient keeps the settings that are left out, so that a rename cannot
// drop a claim that policies depend on.
func (s *server) updateClient(r *request, in clientUpdate) (shownClient, error) {
	var next *catalog.Client
	if err := s.edit(r, func(draft *catalog.Draft) error {
		old, err := clientInPath(r, draft.Base)
		if err != nil {
			return err
		}
		if in.ClientID != "" && catalog.CanonicalClientID(in.ClientID) != catalog.CanonicalClientID(old.ClientID) {
			return fault.Invalid.New("client_id: differs from the id in the path")
		}
		next = in.define(old.ClientID, old.SecretHash)
		next.Name, next.Rotation = cmp.Or(next.Name, old.Name), old.Rotation
		if next.Claims == nil {
			next.Claims = old.Claims
		}
		if next.Scopes == nil {
			next.Scopes = old.Scopes
		}
		return draft.Update(old, next)
	}); err != nil {
		return shownClient{}, err
	}
	return show(next), nil
}

type secretRotation struct {
	// GraceSeconds is how long the old secret and its tokens still work.
	GraceSeconds int64 `json:"grace_seconds"`
}

func (secretRotation) optional() {}

func (s *server) rotateSecret(r *request, in secretRotation) (shownClient, error) {
	if most := int64(auth.MaxGrace / time.Second); in.GraceSeconds < 0 || in.GraceSeconds > most {
		return shownClient{}, fault.Invalid.New("grace_seconds: must be from 0 to %d", most)
	}
	secret := auth.NewSecret()
	var next *catalog.Client
	if err := s.edit(r, func(draft *catalog.Draft) error {
		old, err := clientInPath(r, draft.Base)
		if err == nil {
			next, err = draft.RotateSecret(old, auth.HashSecret(secret), time.Duration(in.GraceSeconds)*time.Second)
		}
		return err
	}); err != nil {
		return shownClient{}, err
	}
	shown := show(next)
	shown.ClientSecret = secret
	return shown, nil
}

func (s *server) deleteClient(r *request, _ none) (none, error) {
	return none{}, s.edit(r, func(draft *catalog.Draft) error {
		client, err := clientInPath(r, draft.Base)
		if err != nil {
			return err
		}
		return draft.Delete(client)
	})
}
