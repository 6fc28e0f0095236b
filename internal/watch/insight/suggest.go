package insight

import (
	"fmt"
	"strings"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/catalog"
)

// party is a subject. Without an issuer it is the subject of that name from every issuer.
type party struct{ issuer, subject string }

func partyOf(entry *audit.Entry) party { return party{entry.Issuer, entry.Subject} }

// suspects are the subjects that the log shows to have been limited or suspended, on any resource.
type suspects map[party]bool

func (s suspects) note(entry *audit.Entry) {
	aboutSuspension := entry.Kind == string(catalog.KindSuspension)
	switch {
	case entry.Outcome.Limited() || aboutSuspension && !entry.Action.ByAdmin(): // A lockout, or a call under one.
		if entry.Subject != "" {
			s[partyOf(entry)] = true
		}
	case aboutSuspension && entry.Outcome == audit.Allowed:
		s[party{subject: entry.Name}] = true // The entry is the admin's, and names no issuer.
	}
}

// include reports whether a subject is a suspect. It asks the catalog too, since a suspension can be older than the log.
func (s suspects) include(snapshot *catalog.Snapshot, who party) bool {
	_, suspended := snapshot.Suspension(who.issuer, who.subject)
	return suspended || s[who] || s[party{subject: who.subject}]
}

// suggest leaves room above the most that was served.
func suggest(inForce catalog.Thresholds, windowSeconds int64, mostCalls, mostResults int) catalog.Thresholds {
	t := inForce
	t.WindowSeconds = windowSeconds
	t.MaxExecutions = withHeadroom(int64(mostCalls), callsWithin(inForce, windowSeconds))
	t.MaxResults = withHeadroom(int64(mostResults), inForce.MaxResults)
	return t
}

// withHeadroom adds a half, rounded up. It does not pass the limit in force if real use stayed within that.
func withHeadroom(most, limit int64) int64 {
	roomy := max(1, most+(most+1)/2)
	if limit > 0 && most <= limit {
		return min(roomy, limit)
	}
	return roomy
}

// callsWithin returns the most calls that another window can allow without being looser than the limit in force.
func callsWithin(inForce catalog.Thresholds, windowSeconds int64) int64 {
	if windowSeconds <= 0 || windowSeconds >= inForce.WindowSeconds {
		return inForce.MaxExecutions
	}
	return inForce.MaxExecutions / ((inForce.WindowSeconds + windowSeconds - 1) / windowSeconds)
}

// Loosening says which of the limits in force a suggestion exceeds, or returns "" if none.
func Loosening(suggested, inForce catalog.Thresholds) string {
	var exceeded []string
	if inForce.MaxExecutions > 0 && suggested.MaxExecutions > callsWithin(inForce, suggested.WindowSeconds) {
		exceeded = append(exceeded, fmt.Sprintf("%d in %d s for calls", inForce.MaxExecutions, inForce.WindowSeconds))
	}
	if inForce.MaxResults > 0 && suggested.MaxResults > inForce.MaxResults {
		exceeded = append(exceeded, fmt.Sprintf("%d a call for records", inForce.MaxResults))
	}
	if exceeded == nil {
		return ""
	}
	return "this is looser than the limit in force, which is " + strings.Join(exceeded, " and ")
}
