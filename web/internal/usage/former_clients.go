package usage

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/catalog"
)

const (
	// nearbyEntries is how far either side of a client's creation the log is searched for others of its name.
	nearbyEntries = 100_000
	// maxFormerTold keeps the warning about a name that is often reused readable.
	maxFormerTold = 10
)

// IdentifySince is Identify for a report, which would look clean if the name
// was that of another client at some time in the span.
func (s Service) IdentifySince(ctx context.Context, snapshot *catalog.Snapshot, given Party, since time.Time) (Profile, error) {
	profile, err := s.Identify(ctx, snapshot, given)
	if err != nil || !s.mayBeClient(profile.Party) {
		return profile, err
	}
	var ids []string
	changes := audit.Filter{Kind: string(catalog.KindClient), Resource: given.Subject, Since: since}
	// Names have no index. Only a report that would be empty is worth reading the whole span for.
	if client, found := snapshot.Client(profile.Subject); found && client.ClientID != given.Subject {
		ids, err = s.clientsChangedNear(ctx, changes, client.Created.Time)
	} else if !profile.Seen {
		ids, err = s.clientsChanged(ctx, changes)
	}
	if ids = slices.DeleteFunc(ids, func(id string) bool { return id == profile.Subject }); len(ids) > 0 {
		profile.Warning = formerClients(snapshot, given.Subject, ids)
	}
	return profile, err
}

// clientsChanged returns the ids of the clients that had the filter's name, newest first.
func (s Service) clientsChanged(ctx context.Context, changes audit.Filter) (ids []string, err error) {
	for entry, err := range s.Log(ctx, changes, 0, true) {
		if err != nil {
			return nil, err
		}
		ids = withClientOf(ids, entry, changes.Resource)
	}
	return ids, nil
}

// clientsChangedNear is clientsChanged for the entries around a time, in no order.
func (s Service) clientsChangedNear(ctx context.Context, changes audit.Filter, at time.Time) (ids []string, err error) {
	at = at.Add(time.Second) // A definition's times may be rounded down.
	for _, side := range []audit.Filter{{Since: changes.Since, Until: at}, {Since: at}} {
		read := 0
		for entry, err := range s.Log(ctx, side, 0, !side.Until.IsZero()) {
			if err != nil {
				return nil, err
			}
			if ids, read = withClientOf(ids, entry, changes.Resource), read+1; read == nearbyEntries {
				break
			}
		}
	}
	return ids, nil
}

func withClientOf(ids []string, entry *audit.Entry, name string) []string {
	if entry.NamesClient(name) && !slices.Contains(ids, entry.Name) {
		return append(ids, strings.Clone(entry.Name))
	}
	return ids
}

func formerClients(snapshot *catalog.Snapshot, name string, ids []string) string {
	var told []string
	for _, id := range ids[:min(len(ids), maxFormerTold)] {
		if client, found := snapshot.Client(id); found {
			told = append(told, fmt.Sprintf("%s (now named %s)", id, quote(client.Name)))
		} else {
			told = append(told, id+" (deleted)")
		}
	}
	if more := len(ids) - len(told); more > 0 {
		told = append(told, fmt.Sprintf("and %d more, which `sluice audit list --resource NAME` shows", more))
	}
	return quote(name) + " was the name of a client whose calls are not in this report; ask again by its id: " + strings.Join(told, ", ")
}
