package web

import (
	"net/http"
	"slices"

	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/web/internal/usage"
)

const suspensionsPath = "/admin/suspensions"

func (s *server) suspensionRoutes() []route {
	// A suspension is made and lifted, and never edited.
	routes := slices.DeleteFunc(collection[*catalog.Suspension]{s, suspensionsPath, ""}.routes(), func(rt route) bool {
		return rt.method == http.MethodPost || rt.method == http.MethodPut
	})
	return append(routes, on("POST "+suspensionsPath, auth.Admin, "Suspend a subject", s.suspend).created())
}

type newSuspension struct {
	usage.Party
	Reason string `json:"reason"`
}

func (s *server) suspend(r *request, in newSuspension) (made *catalog.Suspension, err error) {
	wanted, err := s.usage.Suspension(r.ctx, r.catalog, r.bearer, in.Party)
	if err != nil {
		return nil, err
	}
	err = s.edit(r, func(draft *catalog.Draft) error {
		made = &catalog.Suspension{Subject: wanted.Subject, Issuer: wanted.Issuer, Reason: in.Reason}
		return draft.Create(made)
	})
	return made, err
}
