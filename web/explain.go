package web

import (
	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/web/internal/explain"
)

func (s *server) explainRoutes() []route {
	return []route{on("POST /admin/explain", auth.Admin, "Tell how an accessor, query or mutator will run", s.explain).reading()}
}

func (s *server) explain(r *request, in explain.Request) (explain.Explanation, error) {
	return explain.Of(r.catalog, in, explain.Setting{Built: s.Store.Indexed, IgnoreGuards: s.IgnoreOwnGuards})
}
