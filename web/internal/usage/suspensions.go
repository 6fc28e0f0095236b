package usage

import (
	"context"
	"slices"
	"strings"

	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/fault"
)

// ToSuspend returns the party that an admin asks to suspend, unless that would
// stop the admin, or nobody.
func (s Service) ToSuspend(ctx context.Context, snapshot *catalog.Snapshot, admin *auth.Identity, given Party) (Party, error) {
	who, err := s.target(ctx, snapshot, given)
	if err != nil {
		return who, err
	}
	_, isClient := snapshot.Client(who.Subject)
	_, trusted := snapshot.Issuer(who.Issuer)
	switch {
	case who.Subject == admin.Subject && slices.Contains(s.issuersOf(snapshot, who), admin.Issuer):
		return who, fault.Invalid.New("subject: is you, and you could not lift your own suspension")
	case s.isOwn(who.Issuer) && !isClient:
		return who, fault.Invalid.New("subject: is no client's id or name, and Sluice's own issuer has no other subjects, so the suspension would stop nobody%s", hint(snapshot, who.Subject))
	case !trusted && !s.mayBeClient(who):
		return who, fault.Invalid.New("issuer: is not one that this server trusts, so the suspension would stop nobody")
	}
	return who, nil
}

// SuspensionsOf returns the suspensions of all that a name can mean.
func (s Service) SuspensionsOf(ctx context.Context, snapshot *catalog.Snapshot, name string) (found []*catalog.Suspension, err error) {
	m, err := s.meaningOf(ctx, snapshot, Party{Subject: name})
	if err != nil {
		return nil, err
	}
	for _, suspension := range catalog.All[*catalog.Suspension](snapshot) {
		who := Party{suspension.Subject, suspension.Issuer}
		ofClient := who.Subject == m.Subject || slices.ContainsFunc(m.clients, func(c *catalog.Client) bool { return c.ClientID == who.Subject })
		if who.Subject == name || ofClient && s.mayBeClient(who) {
			found = append(found, suspension)
		}
	}
	return found, nil
}

// Suspension returns the suspension with an id, or else the only one of a subject.
func (s Service) Suspension(ctx context.Context, snapshot *catalog.Snapshot, idOrName string) (*catalog.Suspension, error) {
	id, _ := ident.Parse(idOrName)
	if suspension, found := catalog.Get[*catalog.Suspension](snapshot, id); found {
		return suspension, nil
	}
	found, err := s.SuspensionsOf(ctx, snapshot, idOrName)
	switch {
	case err != nil:
		return nil, err
	case len(found) == 0:
		return nil, fault.NotFound.New("there is no suspension of that id or subject")
	case len(found) == 1:
		return found[0], nil
	}
	ids := make([]string, len(found))
	for i, suspension := range found {
		ids[i] = suspension.ID.String()
	}
	return nil, fault.Invalid.New("several suspensions are of this name; give one of their ids: %.400s", strings.Join(ids, ", "))
}
