package web

import (
	"iter"
	"net/http"
	"slices"

	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/paging"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/files/guardfile"
	"github.com/sluice-vault/sluice/storage"
)

type importedGuards struct {
	Format string           `json:"format"`
	Guards []*catalog.Guard `json:"guards"`
	// Skipped lists what else the file holds.
	Skipped []string `json:"skipped"`
}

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

func (s *server) importGuards(r *request, file rawBody) (made importedGuards, err error) {
	query, err := r.strictQuery()
	if err != nil {
		return made, err
	}
	dryRun, err := flag(query, "dry_run")
	if err != nil {
		return made, err
	}
	change := func(draft *catalog.Draft) (err error) {
		made, err = draftImport(draft, file, catalog.Ref[*catalog.Upstream]{Name: query.Get("upstream")})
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

// draftImport puts a file's guards in the place of those that the same format last gave the upstream.
func draftImport(draft *catalog.Draft, file []byte, upstream catalog.Ref[*catalog.Upstream]) (made importedGuards, err error) {
	if !upstream.IsZero() {
		found, err := upstream.Find(draft.Base)
		if err != nil {
			return made, fault.In(err, "upstream")
		}
		upstream = catalog.RefTo(found)
	}
	parsed, err := guardfile.Parse(file, upstream.Name)
	if err != nil {
		return made, err
	}
	earlier := slices.DeleteFunc(catalog.All[*catalog.Guard](draft.Base), func(g *catalog.Guard) bool {
		return g.Source != parsed.Format || g.Upstream.ID != upstream.ID
	})
	made = importedGuards{Format: parsed.Format, Skipped: append([]string{}, parsed.Skipped...)}
	for _, g := range parsed.Guards {
		def := &catalog.Guard{Meta: catalog.Meta{Name: g.Name, Description: g.Description}, Upstream: upstream, Rule: g.Rule, Source: parsed.Format}
		if i := slices.IndexFunc(earlier, func(old *catalog.Guard) bool { return old.Name == g.Name }); i >= 0 {
			err = draft.Update(earlier[i], def)
			earlier = slices.Delete(earlier, i, i+1)
		} else {
			err = draft.Create(def)
		}
		if made.Guards = append(made.Guards, def); err != nil {
			return made, err
		}
	}
	for _, old := range earlier {
		if err := draft.Delete(old); err != nil {
			return made, err
		}
	}
	return made, nil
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
