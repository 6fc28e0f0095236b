package web

import (
	"iter"
	"net/http"
	"slices"

	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/paging"
	"github.com/sluice-vault/sluice/internal/files/guardfile"
	"github.com/sluice-vault/sluice/storage"
)

func (s *server) guardAdminRoutes() []route {
	return slices.Concat(
		collection[*catalog.Guard]{s, guardsPath, ""}.routes(),
		collection[*catalog.Upstream]{s, "/admin/upstreams", ""}.routes(),
		[]route{
			on("POST "+guardsPath+"/import", auth.Admin, "Import guards from another product's file", s.importGuards).created().withQuery("upstream", "dry_run"),
			on("GET "+guardsPath+"/:id/log", auth.Audit, "List the attempts that a guard has logged, newest first", s.listAttempts).withQuery(logParameters()...),
		},
	)
}

func (s *server) importGuards(r *request, file rawBody) (made guardfile.Imported, err error) {
	query, err := r.strictQuery()
	if err != nil {
		return made, err
	}
	dryRun, err := flag(query, "dry_run")
	if err != nil {
		return made, err
	}
	change := func(draft *catalog.Draft) (err error) {
		made, err = guardfile.Import(draft, file, catalog.Ref[*catalog.Upstream]{Name: query.Get("upstream")})
		return err
	}
	if dryRun {
		r.status = http.StatusOK
		err = s.Catalog.Preview(change)
	} else {
		err = s.edit(r, change)
	}
	return made, err
}

func (s *server) listAttempts(r *request, _ none) (page paging.Page[storage.Attempt], err error) {
	logged, err := inPath[*catalog.Guard](r, r.catalog, "id")
	if err != nil {
		return page, err
	}
	_ = s.SaveJournal(r.ctx) // What was stored before can be read even so.
	return listLog(r, func(a storage.Attempt) int64 { return a.ID }, func(past int64, descending bool) iter.Seq2[storage.Attempt, error] {
		return s.Store.Attempts(r.ctx, logged.Slot, past, descending)
	})
}
