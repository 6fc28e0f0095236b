package web

import (
	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/catalog"
)

func (s *server) issuerRoutes() []route {
	return append(collection[*catalog.Issuer]{s, "/admin/issuers", ""}.routes(),
		on("GET /userstore/oidcissuers", auth.Admin, "List the issuers by URL", listIssuerURLs),
		on("PUT /userstore/oidcissuers", auth.Admin, "Replace the list of issuers, by URL", s.replaceIssuerURLs),
	)
}

func listIssuerURLs(r *request, _ none) ([]string, error) {
	urls := []string{}
	for _, issuer := range catalog.All[*catalog.Issuer](r.catalog) {
		urls = append(urls, issuer.URL)
	}
	return urls, nil
}

func (s *server) replaceIssuerURLs(r *request, urls []string) ([]string, error) {
	if err := s.edit(r, func(draft *catalog.Draft) error { return draft.ReplaceIssuers(urls, s.PublicURL) }); err != nil {
		return nil, err
	}
	return listIssuerURLs(r, none{})
}
