package usage

import (
	"context"
	"strings"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/fault"
)

var errNoSubject = fault.Invalid.New("subject: is required")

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

func (s Service) isOwn(issuer string) bool { return auth.CanonicalIssuer(issuer) == s.OwnIssuer }

func (s Service) mayBeClient(who Party) bool { return who.Issuer == "" || s.isOwn(who.Issuer) }

// lastEntry returns the newest entry of a party's own, or nil if the log has none.
func (s Service) lastEntry(ctx context.Context, who Party) (*audit.Entry, error) {
	for entry, err := range s.Log(ctx, audit.Filter{Subject: who.Subject, Issuer: who.Issuer}, 0, true) {
		if err != nil || entry.Action != audit.Damaged {
			return entry, err
		}
	}
	return nil, nil
}

// meaning is all that an admin can mean by a name.
type meaning struct {
	// Party is the name as it was given, or as a deleted client's id was spelled.
	Party
	// clients are those that it stands for, without being their very id.
	clients []*catalog.Client
	// namesake is an entry of a subject that has called under that very name, if it is also a client's.
	namesake *audit.Entry
}

// meaningOf is the one place that reads a name.
func (s Service) meaningOf(ctx context.Context, snapshot *catalog.Snapshot, given Party) (m meaning, err error) {
	m.Party = Party{given.Subject, strings.TrimSpace(given.Issuer)}
	if _, isID := snapshot.Client(m.Subject); isID || m.Subject == "" || !s.mayBeClient(m.Party) {
		return m, nil
	}
	if m.clients = catalog.ClientsCalled(catalog.All[*catalog.Client](snapshot), m.Subject); m.clients == nil {
		m.Subject, err = s.asDeletedClient(ctx, m.Party)
	} else if m.Issuer == "" {
		m.namesake, err = s.lastEntry(ctx, m.Party)
	}
	return m, err
}

// asDeletedClient returns a deleted client's id as the log spells it, if the subject is that
// id in another spelling. Any other subject is returned as it is.
func (s Service) asDeletedClient(ctx context.Context, who Party) (string, error) {
	id := catalog.CanonicalClientID(who.Subject)
	if id == who.Subject || id == "" {
		return who.Subject, nil
	}
	if entry, err := s.lastEntry(ctx, who); entry != nil || err != nil {
		return who.Subject, err
	}
	if entry, err := s.lastEntry(ctx, Party{Subject: id}); entry == nil || !s.isOwn(entry.Issuer) {
		return who.Subject, err
	}
	return id, nil
}

// pick chooses among a name's meanings. A subject that has called under that very name comes before a client.
func (s Service) pick(m meaning) (Party, error) {
	if m.clients == nil || m.namesake != nil {
		return m.Party, nil
	}
	if len(m.clients) > 1 {
		return Party{}, fault.In(catalog.SeveralClients(m.clients), "subject")
	}
	client := Party{m.clients[0].ClientID, m.Issuer}
	if _, isUUID := ident.Parse(client.Subject); !isUUID {
		client.Issuer = s.OwnIssuer // An id such as "admin" may well be an outside subject too.
	}
	return client, nil
}

// Whom returns the party that a name means.
func (s Service) Whom(ctx context.Context, snapshot *catalog.Snapshot, given Party) (Party, error) {
	m, err := s.meaningOf(ctx, snapshot, given)
	if err != nil {
		return Party{}, err
	}
	return s.pick(m)
}

// target is Whom where a subject is required.
func (s Service) target(ctx context.Context, snapshot *catalog.Snapshot, given Party) (Party, error) {
	if given.Subject == "" {
		return Party{}, errNoSubject
	}
	return s.Whom(ctx, snapshot, given)
}
