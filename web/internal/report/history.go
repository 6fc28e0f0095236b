package report

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/web/internal/usage"
)

// maxEvents bounds the memory of one export.
const maxEvents = 250_000

// Event is one call that reached a person's record.
type Event struct {
	Time time.Time `json:"time"`
	// Action is read, resolve, write (by a mutator), or an admin's create, update or delete.
	Action string `json:"action"`
	Who    string `json:"who"`
	// Resource is the accessor, mutator or token policy, or "users" for an admin's direct access.
	Resource string `json:"resource"`
	// The columns are as in Reached.
	Columns        []string `json:"columns"`
	MaskedColumns  []string `json:"masked_columns"`
	ChangedColumns []string `json:"changed_columns"`
	// Entry is the id in the audit log, where an operator can see who it was.
	Entry int64 `json:"entry"`
}

// sighting is an event whose caller has yet to be named.
type sighting struct {
	Event
	caller    usage.Party
	client    string
	estimated bool
}

func (s *Service) history(ctx context.Context, snapshot *catalog.Snapshot, user *record.Record, coverage *Coverage) ([]Event, error) {
	sightings, err := s.sightings(ctx, snapshot, user.ID, coverage)
	if err != nil {
		return nil, err
	}
	slices.SortStableFunc(sightings, func(a, b sighting) int { return a.Time.Compare(b.Time) })
	sightings = ownSightings(user, sightings)
	names := callers{snapshot: snapshot, ownIssuer: s.ownIssuer, user: user, numbers: map[usage.Party]int{}}
	events := make([]Event, len(sightings))
	for i, seen := range sightings {
		if events[i] = seen.Event; seen.estimated {
			coverage.warn(estimatedWarning)
		}
		events[i].Who = names.of(seen)
	}
	return events, nil
}

func (s *Service) sightings(ctx context.Context, snapshot *catalog.Snapshot, user ident.ID, coverage *Coverage) (sightings []sighting, err error) {
	tokens, err := s.store.TokensOf(ctx, user)
	if err != nil {
		return nil, err
	}
	estimate := newEstimator(snapshot)
	for entry, err := range s.store.AuditOfRecords(ctx, slices.AppendSeq([]ident.ID{user}, maps.Keys(tokens))) {
		switch {
		case err != nil:
			return nil, err
		case entry.Action == audit.Damaged:
			coverage.lacks(damagedWarning)
			continue
		case entry.FromSource(): // Its ids are hashes of a source's keys, and never stand for users.
			continue
		}
		var did reach
		for _, id := range entry.Records {
			if column, isToken := tokens[id]; isToken {
				did = did.with(estimate.throughToken(reach{Access: entry.Accesses.Of(id)}, column))
			} else if id == user {
				did = did.with(estimate.of(entry, entry.Accesses.Of(id)))
			}
		}
		if len(sightings) == maxEvents {
			coverage.lacks(fmt.Sprintf("the history has more than %d events, and only the newest are listed", maxEvents))
			sightings = sightings[1:]
		}
		sightings = append(sightings, sightingIn(entry, did))
	}
	return sightings, nil
}

// sightingIn copies the entry's texts, which would keep a whole block of the log in memory.
func sightingIn(entry *audit.Entry, did reach) sighting {
	names := func(columns audit.Columns) []string { return audit.Columns(strings.Clone(string(columns))).Names() }
	seen := sighting{
		Event: Event{
			Time: entry.Time, Action: strings.Clone(string(entry.Action)), Resource: strings.Clone(entry.Name), Entry: entry.ID,
			Columns: names(did.Shown), MaskedColumns: names(did.Masked), ChangedColumns: names(did.Changed),
		},
		caller: usage.Party{Subject: strings.Clone(entry.Subject), Issuer: strings.Clone(entry.Issuer)},
		client: strings.Clone(entry.Client), estimated: did.estimated,
	}
	switch catalog.Kind(entry.Kind) {
	case catalog.KindAccessor:
		seen.Action = "read"
	case catalog.KindMutator:
		seen.Action = "write"
	}
	return seen
}

// ownSightings leaves out those of an earlier person who had the same id.
func ownSightings(user *record.Record, sightings []sighting) []sighting {
	ownDeletionToCome := user.Gone
	for i, seen := range slices.Backward(sightings) {
		switch action := audit.Action(seen.Action); {
		case action == audit.Delete && ownDeletionToCome:
			ownDeletionToCome = false
		case (action == audit.Delete || action == audit.Erase) && !seen.Time.After(user.Created.Time().Add(clockSkew)):
			return sightings[i+1:]
		}
	}
	return sightings
}

// clockSkew is how far apart the clocks of two nodes may be.
const clockSkew = time.Minute

// callers names who called. A subject of an outside issuer is a person, and can be another user's
// id or address, so it gets a number that means something in this document alone.
type callers struct {
	snapshot  *catalog.Snapshot
	ownIssuer string
	user      *record.Record
	numbers   map[usage.Party]int
}

func (c callers) of(seen sighting) (who string) {
	switch {
	case seen.caller.Issuer == c.ownIssuer:
		return c.client(seen.caller.Subject)
	case seen.caller.Issuer == "":
		return "an operator"
	case c.isTheUser(seen.caller.Subject):
		who = seen.caller.Subject
	default:
		if c.numbers[seen.caller] == 0 {
			c.numbers[seen.caller] = len(c.numbers) + 1
		}
		who = fmt.Sprintf("person %d of %s", c.numbers[seen.caller], seen.caller.Issuer)
	}
	if seen.client != "" {
		who += ", through " + c.client(seen.client)
	}
	return who
}

func (c callers) client(id string) string {
	if client, found := c.snapshot.Client(id); found {
		return client.Name
	}
	return "the deleted client " + id
}

// isTheUser reports whether a subject is the user's id, or a value that no other user can have.
func (c callers) isTheUser(subject string) bool {
	id, _ := ident.Parse(subject)
	return id == c.user.ID || slices.ContainsFunc(c.user.Live, func(value record.Value) bool {
		column, _ := catalog.InSlot[*catalog.Column](c.snapshot, value.Column)
		return value.Text == subject && column.IndexType == catalog.IndexUnique
	})
}
