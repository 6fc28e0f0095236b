package usage

import (
	"context"
	"slices"
	"strings"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/fault"
)

// Party is a subject. Without an issuer it is the subject of that name from every issuer.
type Party struct {
	Subject string `json:"subject"`
	Issuer  string `json:"issuer"`
}

// issuersOf returns the issuers that a party can be from.
func (s Service) issuersOf(snapshot *catalog.Snapshot, who Party) []string {
	if who.Issuer != "" {
		return []string{auth.CanonicalIssuer(who.Issuer)}
	}
	issuers := []string{s.OwnIssuer}
	for _, issuer := range catalog.All[*catalog.Issuer](snapshot) {
		issuers = append(issuers, auth.CanonicalIssuer(issuer.URL))
	}
	return issuers
}

// SubjectOf lets an admin name a client, whose subject is its id. A subject that
// has called under that very name comes first.
func (s Service) SubjectOf(ctx context.Context, snapshot *catalog.Snapshot, who Party) (string, error) {
	var ids []string
	for _, client := range catalog.All[*catalog.Client](snapshot) {
		if client.Name == who.Subject {
			ids = append(ids, client.ClientID)
		}
	}
	if _, isID := snapshot.Client(who.Subject); isID || ids == nil || who.Issuer != "" {
		return who.Subject, nil
	}
	for _, err := range s.Log(ctx, audit.Filter{Subject: who.Subject}, 0, true) {
		return who.Subject, err
	}
	if len(ids) > 1 {
		return "", fault.Invalid.New("subject: several clients have this name; give one of their ids: %.400s", strings.Join(ids, ", "))
	}
	return ids[0], nil
}

// Suspension returns the suspension of a party that an admin asks for, unless it
// would stop that admin, or nobody.
func (s Service) Suspension(ctx context.Context, snapshot *catalog.Snapshot, admin *auth.Identity, who Party) (_ catalog.Suspension, err error) {
	if who.Subject, err = s.SubjectOf(ctx, snapshot, who); err != nil {
		return catalog.Suspension{}, err
	}
	if who.Subject == admin.Subject && slices.Contains(s.issuersOf(snapshot, who), admin.Issuer) {
		return catalog.Suspension{}, fault.Invalid.New("subject: is you, and you could not lift your own suspension")
	}
	if _, known := snapshot.Issuer(who.Issuer); !known && who.Issuer != "" && who.Issuer != s.OwnIssuer {
		return catalog.Suspension{}, fault.Invalid.New("issuer: is not one that this server trusts, so the suspension would stop nobody")
	}
	return catalog.Suspension{Subject: who.Subject, Issuer: who.Issuer}, nil
}
