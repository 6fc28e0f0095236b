package web

import (
	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/paging"
	"github.com/sluice-vault/sluice/internal/source"
)

func (s *server) queryRoutes() []route {
	return append(collection[*catalog.Query]{s, "/admin/queries", ""}.routes(),
		on("GET /admin/sources", auth.Admin, "List the databases that queries can read, with their health", s.listSources))
}

func (s *server) listSources(r *request, _ none) (paging.Page[source.Status], error) {
	page := paging.Empty[source.Status]()
	page.Data = s.Sources.Statuses(r.ctx)
	return page, nil
}
