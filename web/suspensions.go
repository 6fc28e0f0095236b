package web

import (
	"slices"
	"strings"

	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/paging"
	"github.com/sluice-vault/sluice/web/internal/usage"
)

const suspensionsPath = "/admin/suspensions"

// suspensionRoutes has no PUT: a suspension is made and lifted, and never edited.
func (s *server) suspensionRoutes() []route {
	return []route{
		on("POST "+suspensionsPath, auth.Admin, "Suspend a subject", s.suspend).created(),
		on("GET "+suspensionsPath, auth.Admin, "List every suspension", s.listSuspensions).withQuery(listParameters("suspension_name")...),
		on("GET "+suspensionsPath+"/:id", auth.Admin, "Read one suspension", s.readSuspension),
		on("DELETE "+suspensionsPath+"/:id", auth.Admin, "Lift a suspension", s.liftSuspension),
	}
}

type newSuspension struct {
	usage.Party
	Reason string `json:"reason"`
}

type shownSuspension struct {
	usage.Suspension
	usage.Recognition
}

func (s *server) showSuspension(r *request, suspension *usage.Suspension) (shownSuspension, error) {
	if _, isClient := r.catalog.Client(suspension.Subject); suspension.Automatic && !isClient { // It has called, so the log need not be searched.
		return shownSuspension{*suspension, usage.Recognition{Seen: true}}, nil
	}
	known, err := s.usage.Recognize(r.ctx, r.catalog, usage.Party{Subject: suspension.Subject, Issuer: suspension.Issuer})
	return shownSuspension{*suspension, known}, err
}

func (s *server) suspend(r *request, in newSuspension) (shown shownSuspension, err error) {
	who, err := s.usage.ToSuspend(r.ctx, r.catalog, r.bearer, in.Party)
	if err != nil {
		return shown, err
	}
	// This comes first, so that a failure never hides a suspension that was made.
	if shown.Recognition, err = s.usage.Recognize(r.ctx, r.catalog, who); err != nil {
		return shown, err
	}
	var made *catalog.Suspension
	if err := s.edit(r, func(draft *catalog.Draft) error {
		made = &catalog.Suspension{Subject: who.Subject, Issuer: who.Issuer, Reason: in.Reason}
		return draft.Create(made)
	}); err != nil {
		return shown, err
	}
	shown.Suspension.Suspension = *made
	return shown, nil
}

func (s *server) listSuspensions(r *request, _ none) (shown paging.Page[shownSuspension], err error) {
	query, params, err := r.paging()
	if err != nil {
		return shown, err
	}
	all := s.usage.Suspensions(r.catalog)
	if name := query.Get("suspension_name"); name != "" {
		meant, err := s.usage.SuspensionsOf(r.ctx, r.catalog, name)
		if err != nil {
			return shown, err
		}
		// Every list finds its definitions' own names in any letter case.
		all = slices.DeleteFunc(all, func(def *usage.Suspension) bool {
			return !strings.EqualFold(def.Name, name) && !slices.ContainsFunc(meant, func(m *usage.Suspension) bool { return m.ID == def.ID })
		})
	}
	page, err := paging.Lister[*usage.Suspension]{Fields: paging.FieldsOf[*usage.Suspension](), Unique: []string{"id"}, Items: paging.Slice(all)}.List(r.ctx, params)
	shown = paging.WithData(page, make([]shownSuspension, len(page.Data)))
	for i := 0; i < len(page.Data) && err == nil; i++ {
		shown.Data[i], err = s.showSuspension(r, page.Data[i])
	}
	return shown, err
}

func (s *server) readSuspension(r *request, _ none) (shownSuspension, error) {
	suspension, err := s.usage.Suspension(r.ctx, r.catalog, r.params.ByName("id"))
	if err != nil {
		return shownSuspension{}, err
	}
	return s.showSuspension(r, suspension)
}

func (s *server) liftSuspension(r *request, _ none) (none, error) {
	meant, err := s.usage.Suspension(r.ctx, r.catalog, r.params.ByName("id"))
	if err != nil {
		return none{}, err
	}
	if meant.Automatic {
		return none{}, s.usage.LiftLockout(r.ctx, meant)
	}
	return none{}, s.edit(r, func(draft *catalog.Draft) error {
		old, err := catalog.Need[*catalog.Suspension](draft.Base, meant.ID)
		if err != nil {
			return err
		}
		return draft.Delete(old)
	})
}
