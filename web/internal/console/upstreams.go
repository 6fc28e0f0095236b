package console

import "github.com/sluice-vault/sluice/internal/catalog"

func upstreamSection() section[*catalog.Upstream, *upstreamPage] {
	return section[*catalog.Upstream, *upstreamPage]{
		collection: upstreams, name: "upstreams", apply: applyUpstream, furnish: furnishUpstream,
		labels: labels{
			{"url", "url", "URL"},
			{"timeout_seconds", "timeout", "Seconds to wait for a reply"},
			{"auth", "auth", "A token is"},
			{"cors_origins", "origins", "Origins whose pages may call it"},
		},
		blank: func() *catalog.Upstream { return &catalog.Upstream{Auth: catalog.AuthRequired} },
	}
}

func applyUpstream(f *form, u *catalog.Upstream) {
	u.URL, u.TimeoutSeconds = f.trimmed("url"), int(f.number("timeout"))
	u.Auth, u.ForwardToken, u.CORSOrigins = catalog.UpstreamAuth(f.text("auth")), f.checked("forward_token"), f.lines("origins")
}

type upstreamPage struct {
	editor[*catalog.Upstream]
	Guards []catalog.Definition
}

func furnishUpstream(v *visit, e editor[*catalog.Upstream]) (*upstreamPage, error) {
	var all []*catalog.Guard
	err := guards.list(v, &all)
	return &upstreamPage{e, those(all, func(g *catalog.Guard) bool { return g.Upstream.ID == e.Saved.ID })}, err
}
