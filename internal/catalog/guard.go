package catalog

import (
	"slices"
	"strings"

	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/ratelimit/guard"
	"github.com/sluice-vault/sluice/storage"
)

// Guard is a gateway limit or a circuit breaker.
type Guard struct {
	Meta
	// Upstream is unset for a guard on Sluice's own API.
	Upstream Ref[*Upstream] `json:"upstream"`
	guard.Rule
	// Source is the format that the guard was imported from, if it was.
	Source string `json:"source"`

	// Excepted is the clients that ExceptClients names now.
	Excepted []*Client `json:"-"`

	compiled *guard.Guard
}

// Kind implements Definition.
func (*Guard) Kind() Kind { return KindGuard }

func (g *Guard) link(l *linker) (err error) {
	misplaced := fault.All(
		optional(l, "upstream", &g.Upstream),
		fault.Invalid.If(g.Counts != "" && !g.Upstream.IsZero(), "counts: only Sluice's own API has records, so such a guard takes no upstream"),
	)
	named, unknown := g.ExceptClients, g.findExcepted(l)
	g.ExceptClients = nil
	for _, client := range g.Excepted {
		g.ExceptClients = append(g.ExceptClients, client.ClientID)
	}
	g.compiled, err = guard.Compile(g.Name, &g.Rule)
	g.ExceptClients = named
	return fault.All(misplaced, err, unknown)
}

// findExcepted lets a name that has since lost its client, or gained a second, except nobody.
func (g *Guard) findExcepted(l *linker) error {
	clients := All[*Client](l.snapshot) // A check of files has none.
	g.Excepted = nil
	for i, name := range g.ExceptClients {
		switch called := ClientsCalled(clients, name); {
		case len(called) == 1:
			g.Excepted = append(g.Excepted, called[0])
		case !l.authored || len(clients) == 0:
		case len(called) == 0:
			return fault.Invalid.New("except_clients[%d]: there is no client with the id or name %.64q", i, name)
		default:
			return fault.In(SeveralClients(called), "except_clients[%d]", i)
		}
	}
	return nil
}

// exceptByID keeps a client's exceptions through a rename, which would hand them to the name's next holder.
func (d *Draft) exceptByID(client *Client) error {
	for _, g := range All[*Guard](d.Base) {
		docs := d.history[g.Slot]
		if len(docs) == 0 || !slices.Contains(g.Excepted, client) {
			continue
		}
		def, err := decodeStored(docs[len(docs)-1])
		if err != nil {
			return err
		}
		for i, name := range g.ExceptClients {
			if slices.Equal(ClientsCalled(All[*Client](d.Base), name), []*Client{client}) {
				def.(*Guard).ExceptClients[i] = client.ClientID
			}
		}
		doc, err := encodeStored(def)
		if err != nil {
			return err
		}
		d.history[g.Slot] = []storage.Document{doc}
	}
	return nil
}

func newGuardSet(s *Snapshot) *guard.Set {
	byUpstream := map[string][]*guard.Guard{}
	for _, g := range All[*Guard](s) {
		byUpstream[g.Upstream.Name] = append(byUpstream[g.Upstream.Name], g.compiled)
	}
	return guard.NewSet(byUpstream)
}

// GuardsMention reports whether any of an upstream's guards may read one of some variables.
func (s *Snapshot) GuardsMention(upstream *Upstream, variables ...string) bool {
	return slices.ContainsFunc(s.usedBy[upstream.Slot], func(user Definition) bool {
		g := user.(*Guard)
		expressions := []string{g.Match, g.Key, g.Cost, g.CountIf}
		for _, limit := range g.Limits {
			expressions = append(expressions, limit.CallsExpression, limit.WindowExpression)
		}
		source := strings.ToLower(strings.Join(expressions, " "))
		return slices.ContainsFunc(variables, func(variable string) bool { return strings.Contains(source, variable) })
	})
}
