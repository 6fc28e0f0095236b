package web

import (
	"net/http"
	"slices"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/web/internal/usage"
)

func (s *server) suspensionRoutes() []route {
	// A suspension is made and lifted, and never edited.
	routes := slices.DeleteFunc(collection[*catalog.Suspension]{s, "/admin/suspensions", ""}.routes(), func(rt route) bool {
		return rt.method == http.MethodPost || rt.method == http.MethodPut
	})
	return append(routes, on("POST /admin/suspensions", auth.Admin, "Suspend a subject", s.suspend).created())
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

// checkNotSuspended refuses a request whose subject is suspended, and audits that.
func (r *request) checkNotSuspended() error {
	suspension, suspended := r.catalog.Suspension(r.subject.Issuer, r.subject.Subject)
	if !suspended {
		return nil
	}
	// The entry names no subject as its resource, since metrics take that for a label.
	r.trail.Open(audit.Request, audit.Resource{Kind: string(suspension.Kind()), ResourceID: suspension.ID}).Outcome = audit.Denied
	r.subject = nil // so that its attempts spend nothing that it shares with others
	return fault.Forbidden.New("this subject is suspended")
}
