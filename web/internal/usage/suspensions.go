package usage

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/catalog/lockout"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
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

// Suspension is one that an admin made, or else a policy's lockout.
type Suspension struct {
	catalog.Suspension
	Automatic bool `json:"automatic"`
	// Until is nil for one that lasts until it is lifted.
	Until  *time.Time `json:"until"`
	Silent bool       `json:"silent"`
	Policy string     `json:"policy,omitempty"`

	lockout *lockout.Lockout
}

// Suspensions returns all that are in force.
func (s Service) Suspensions(snapshot *catalog.Snapshot) (all []*Suspension) {
	for _, made := range catalog.All[*catalog.Suspension](snapshot) {
		all = append(all, &Suspension{Suspension: *made})
	}
	for _, l := range s.Catalog.Lockouts.All() {
		since := catalog.Time{Time: l.Since.Time()}
		shown := &Suspension{Automatic: true, Silent: l.Silent, Policy: l.Policy, lockout: l, Suspension: catalog.Suspension{
			Meta: catalog.Meta{ID: l.ID, Name: l.Subject, Created: since, Updated: since}, Subject: l.Subject, Issuer: l.Issuer, Reason: l.Reason,
		}}
		if l.Until != record.Never {
			shown.Until = new(l.Until.Time())
		}
		all = append(all, shown)
	}
	return all
}

// LiftLockout ends a suspension that is automatic.
func (s Service) LiftLockout(ctx context.Context, suspension *Suspension) error {
	return s.Gate.Lift(ctx, s.Catalog, suspension.lockout)
}

// SuspensionsOf returns the suspensions of all that a name can mean.
func (s Service) SuspensionsOf(ctx context.Context, snapshot *catalog.Snapshot, name string) (found []*Suspension, err error) {
	m, err := s.meaningOf(ctx, snapshot, Party{Subject: name})
	if err != nil {
		return nil, err
	}
	for _, suspension := range s.Suspensions(snapshot) {
		who := Party{suspension.Subject, suspension.Issuer}
		ofClient := who.Subject == m.Subject || slices.ContainsFunc(m.clients, func(c *catalog.Client) bool { return c.ClientID == who.Subject })
		if who.Subject == name || ofClient && s.mayBeClient(who) {
			found = append(found, suspension)
		}
	}
	return found, nil
}

// Suspension returns the suspension with an id, or else the only one of a subject.
func (s Service) Suspension(ctx context.Context, snapshot *catalog.Snapshot, idOrName string) (*Suspension, error) {
	id, _ := ident.Parse(idOrName)
	for _, suspension := range s.Suspensions(snapshot) {
		if suspension.ID == id {
			return suspension, nil
		}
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
