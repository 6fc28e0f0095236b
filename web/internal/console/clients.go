package console

import (
	"cmp"
	"encoding/json"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/ident"
)

// Clients do not use the section type, since the API shows them in a shape of their own, without their secrets' hashes.
const (
	clientsPath    = home + "/clients"
	clientsAPIPath = "/admin/clients"
)

var clientLabels = labels{
	{"name", "name", "Name"}, {"scopes", "scope", "Scopes"}, {"claims", "claims", "Claims, as JSON"},
	{"grace_seconds", "grace", "Grace for the old secret"},
}

type clientSettings struct {
	Name   string          `json:"name"`
	Scopes auth.Scopes     `json:"scopes"`
	Claims json.RawMessage `json:"claims"`
}

type client struct {
	clientSettings
	ID      string       `json:"client_id"`
	Created catalog.Time `json:"created"`
	Rotated catalog.Time `json:"rotated"`
	// GraceEnds is set while an old secret still works.
	GraceEnds catalog.Time `json:"grace_ends"`
	// Secret is set only in the reply to a create or a rotation.
	Secret string `json:"client_secret"`
}

// Path is the client's editor.
func (c client) Path() string { return clientsPath + "/" + url.PathEscape(cmp.Or(c.ID, "new")) }

func (c client) apiPath() string { return clientsAPIPath + "/" + url.PathEscape(c.ID) }

type clientPage struct {
	Saved client
	// These are what the form holds.
	Name, Claims string
	Scopes       auth.Scopes
	// Yours is set if the visitor is signed in as this client.
	Yours bool
}

type secretPage struct {
	client
	GraceSeconds int64
}

func mountClients(route func(string, handler)) {
	route("GET "+clientsPath, showClients)
	route("GET "+clientsPath+"/new", withClient(showClient))
	route("POST "+clientsPath+"/new", withClient(saveClient))
	route("GET "+clientsPath+"/{id}", withClient(showClient))
	route("POST "+clientsPath+"/{id}", withClient(saveClient))
	route("POST "+clientsPath+"/{id}/rotate", withClient(rotateSecret))
	route("POST "+clientsPath+"/{id}/delete", withClient(deleteClient))
}

func listClients(v *visit) ([]client, error) {
	all, err := everyPage[client](v, clientsAPIPath)
	slices.SortStableFunc(all, func(a, b client) int { return cmp.Compare(strings.ToLower(a.Name), strings.ToLower(b.Name)) })
	return all, err
}

// knownClients lists the clients, or none if that fails. It is for pages that must open even while a guard refuses the list.
func (v *visit) knownClients() []client {
	if v.clients == nil {
		v.clients, _ = listClients(v)
	}
	return v.clients
}

// adminName names who is signed in. An id that an admin chose is a name already.
func (v *visit) adminName() string {
	self := client{ID: v.session.Admin()}
	if _, generated := ident.Parse(self.ID); generated {
		_ = v.get(self.apiPath(), &self) // If this fails, the id is shown.
	}
	return cmp.Or(self.Name, self.ID)
}

func showClients(v *visit) error {
	all, err := listClients(v)
	if err != nil {
		return err
	}
	return v.render(all, "clients")
}

// withClient opens an editor on the client that the path names.
func withClient(handle func(*visit, clientPage) error) handler {
	return func(v *visit) error {
		saved := client{ID: v.request.PathValue("id"), clientSettings: clientSettings{Scopes: auth.Scopes{auth.Data}}}
		if saved.ID != "" {
			if err := v.get(saved.apiPath(), &saved); err != nil {
				return err
			}
		}
		return handle(v, clientPage{saved, saved.Name, indented(saved.Claims), saved.Scopes, saved.ID == v.session.Admin()})
	}
}

func showClient(v *visit, page clientPage) error { return v.render(page, "client") }

func (p clientPage) refused(v *visit, err error) error {
	v.report(clientLabels.explain(err))
	return showClient(v, p)
}

func saveClient(v *visit, page clientPage) error {
	page.Name, page.Claims, page.Scopes = v.form.trimmed("name"), v.form.text("claims"), readScopes(&v.form, page.Scopes)
	wanted := clientSettings{page.Name, page.Scopes, v.form.json("claims")}
	// An update keeps what it leaves empty, which is not what an emptied field means.
	if string(wanted.Claims) == "null" {
		wanted.Claims = json.RawMessage("{}")
	}
	if wanted.Name == "" {
		v.form.reject("name", "is required")
	}
	if err := v.form.err(); err != nil {
		return page.refused(v, err)
	}
	if page.Saved.ID != "" {
		if err := v.call(http.MethodPut, page.Saved.apiPath(), wanted, nil); err != nil {
			return page.refused(v, err)
		}
		return v.redirect(page.Saved.Path() + "?done=saved")
	}
	var made client
	if err := v.post(clientsAPIPath, wanted, &made); err != nil {
		return page.refused(v, err)
	}
	// No redirect: the secret would have to be kept somewhere until the next request.
	return v.render(secretPage{client: made}, "secret")
}

func rotateSecret(v *visit, page clientPage) error {
	shown := secretPage{page.Saved, v.form.number("grace")}
	err := v.form.err()
	if err == nil {
		err = v.post(page.Saved.apiPath()+"/actions/rotate", map[string]int64{"grace_seconds": shown.GraceSeconds}, &shown.client)
	}
	if err != nil {
		return page.refused(v, err)
	}
	return v.render(shown, "secret")
}

func deleteClient(v *visit, page clientPage) error {
	if err := v.call(http.MethodDelete, page.Saved.apiPath(), nil, nil); err != nil {
		return page.refused(v, err)
	}
	return v.redirect(link(clientsPath, "done", "deleted"))
}
