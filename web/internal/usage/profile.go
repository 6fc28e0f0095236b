package usage

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/text/spelling"
)

// Recognition is what is known of a subject just now. It is never stored.
type Recognition struct {
	// ClientName is set if the subject is a client.
	ClientName string `json:"client_name,omitempty"`
	// Seen is whether it is a client, or has an audit entry of its own.
	Seen bool `json:"seen"`
	// Warning tells why it may not be the subject that was meant.
	Warning string `json:"warning,omitempty"`
}

// Profile is whom a name means.
type Profile struct {
	Party
	Recognition
}

// Identify tells whom a name means.
func (s Service) Identify(ctx context.Context, snapshot *catalog.Snapshot, given Party) (profile Profile, err error) {
	if profile.Party, err = s.target(ctx, snapshot, given); err != nil {
		return profile, err
	}
	profile.Recognition, err = s.Recognize(ctx, snapshot, profile.Party)
	return profile, err
}

// Recognize tells what is known of exactly this subject. Like a stored suspension, it does not take a client's name for its id.
func (s Service) Recognize(ctx context.Context, snapshot *catalog.Snapshot, who Party) (Recognition, error) {
	if client, isID := snapshot.Client(who.Subject); isID && s.mayBeClient(who) {
		return Recognition{ClientName: client.Name, Seen: true}, nil
	}
	if m, err := s.meaningOf(ctx, snapshot, who); err != nil {
		return Recognition{}, err
	} else if m.namesake != nil {
		return Recognition{Seen: true, Warning: quote(m.Subject) + " " + m.doubt()}, nil
	}
	switch entry, err := s.lastEntry(ctx, who); {
	case err != nil:
		return Recognition{}, err
	case entry == nil && who.Issuer != "" && !slices.Contains(s.issuersOf(snapshot, Party{}), auth.CanonicalIssuer(who.Issuer)):
		return Recognition{Warning: "the issuer " + quote(who.Issuer) + " is not trusted; check its spelling, or give no issuer"}, nil
	case entry == nil:
		return Recognition{Warning: quote(who.Subject) + " has never been seen: it is no client, and has no entry in the audit log" + hint(snapshot, who.Subject)}, nil
	case s.isOwn(entry.Issuer):
		return Recognition{Seen: true, Warning: quote(who.Subject) + " is the id of a client that has been deleted, which ended its tokens"}, nil
	}
	return Recognition{Seen: true}, nil
}

func quote(subject string) string { return fmt.Sprintf("%.256q", subject) }

// doubt warns that a name is both a subject's and a client's, and says how to name the client.
func (m meaning) doubt() string {
	return "is a subject that has called under this very name, and also a client's name; for the client, give its id: " + catalog.ClientIDs(m.clients)
}

// hint ends a message about an unknown subject with what may have been meant.
func hint(snapshot *catalog.Snapshot, subject string) string {
	clients := catalog.All[*catalog.Client](snapshot)
	if called := catalog.ClientsCalled(clients, subject); called != nil {
		return fmt.Sprintf("; for the client %q, give the subject %s and no issuer", called[0].Name, called[0].ClientID)
	}
	names := make([]string, len(clients))
	for i, client := range clients {
		names[i] = client.Name
	}
	near := spelling.Hint(subject, names)
	if near == "" && subject != strings.TrimSpace(subject) {
		return "; it starts or ends with a space"
	}
	return near
}
