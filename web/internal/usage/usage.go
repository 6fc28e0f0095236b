// Package usage tells where subjects stand under their limits, and works out whom
// an admin means by a name.
package usage

import (
	"cmp"
	"context"
	"iter"
	"slices"
	"time"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/text/period"
	"github.com/sluice-vault/sluice/policy"
	"github.com/sluice-vault/sluice/ratelimit"
	"github.com/sluice-vault/sluice/ratelimit/guard"
)

// Service reads and resets the counters of one node.
type Service struct {
	Catalog *catalog.Catalog
	Gate    *policy.Gate
	Guards  *guard.Engine
	// OwnIssuer is the issuer of the clients' tokens.
	OwnIssuer string
	// Log reads the audit log.
	Log func(ctx context.Context, filter audit.Filter, past int64, descending bool) iter.Seq2[*audit.Entry, error]
	// LongestCall is how long after its entry is opened a call can still be counted.
	LongestCall time.Duration
}

// maxCounters bounds how many counters one request reads.
const maxCounters = 10_000

// Counter is where one subject stands under one limit.
type Counter struct {
	Party
	audit.Resource
	Used          int64 `json:"used"`
	Limit         int64 `json:"limit"`
	Remaining     int64 `json:"remaining"`
	WindowSeconds int64 `json:"window_seconds"`
	ResetSeconds  int64 `json:"reset_seconds"`
}

// Live asks the audit log who has called lately, since the counters
// themselves may hold only hashes, and then reads those subjects' counters.
func (s Service) Live(ctx context.Context, snapshot *catalog.Snapshot, only Party, resource string) (counters []Counter, err error) {
	if only, err = s.Whom(ctx, snapshot, only); err != nil {
		return nil, err
	}
	add := func(who Party, def catalog.Definition, u ratelimit.Usage) {
		about := catalog.Audited(def)
		if u.Used > 0 && (audit.Filter{Resource: resource}).Matcher()(&audit.Entry{Resource: about}) {
			counters = append(counters, Counter{who, about, u.Used, u.Limit.Max, u.Remaining, period.Seconds(u.Limit.Window), period.Seconds(u.Reset)})
		}
	}
	parties, seen := map[Party]bool{}, map[Counter]bool{}
	if only.Subject != "" { // A guard's window can be longer than the stretch that is read.
		for _, issuer := range s.issuersOf(snapshot, only) {
			parties[Party{only.Subject, issuer}] = true
		}
	}
	recent := audit.Filter{Subject: only.Subject, Issuer: only.Issuer, Since: time.Now().Add(-catalog.MaxWindowSeconds*time.Second - s.LongestCall)}
	for entry, err := range s.Log(ctx, recent, 0, true) {
		if err != nil {
			return nil, err
		}
		who := Party{entry.Subject, entry.Issuer}
		key := Counter{Party: who, Resource: audit.Resource{ResourceID: entry.ResourceID}}
		if entry.Subject == "" || seen[key] {
			continue
		}
		if len(seen) == maxCounters {
			return nil, fault.Invalid.New("more than %d counters are live; ask for one subject", maxCounters)
		}
		parties[who] = true
		if def, rules := policy.Governed(snapshot, entry); def != nil {
			usage, err := s.Gate.Usage(ctx, def, rules, auth.SubjectKey(who.Issuer, who.Subject))
			if err != nil {
				return nil, err
			}
			seen[key] = true
			add(who, def, usage)
		}
	}
	for who := range parties {
		for _, bucket := range s.Guards.Buckets(snapshot.Guards, guard.Request{Issuer: who.Issuer, Subject: who.Subject}) {
			usages, err := s.Guards.Usage(ctx, snapshot.Guards, bucket)
			if err != nil {
				return nil, err
			}
			def, _ := catalog.Named[*catalog.Guard](snapshot, bucket.Guard)
			for _, usage := range usages {
				add(who, def, usage)
			}
		}
	}
	return counters, nil
}

// Reset empties a party's counters. A guard's key can hold more than the subject,
// so it needs the calls that can be made.
func (s Service) Reset(ctx context.Context, snapshot *catalog.Snapshot, who Party, possible []guard.Request) (err error) {
	if who, err = s.target(ctx, snapshot, who); err != nil {
		return err
	}
	audit.From(ctx).Open(audit.Delete, audit.Resource{Kind: "counters", Name: who.Subject})
	for _, issuer := range s.issuersOf(snapshot, who) {
		var buckets []guard.Bucket
		for _, call := range possible {
			call.Issuer, call.Subject = issuer, who.Subject
			buckets = append(buckets, s.Guards.Buckets(snapshot.Guards, call)...)
		}
		slices.SortFunc(buckets, func(a, b guard.Bucket) int { return cmp.Or(cmp.Compare(a.Guard, b.Guard), cmp.Compare(a.Key, b.Key)) })
		if err := cmp.Or(
			s.Gate.Reset(ctx, snapshot, auth.SubjectKey(issuer, who.Subject)),
			s.Guards.Reset(ctx, snapshot.Guards, slices.Compact(buckets)...),
		); err != nil {
			return err
		}
	}
	return nil
}
