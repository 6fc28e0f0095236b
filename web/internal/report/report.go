// Package report answers two questions from the audit log: whose records one
// subject reached, and who reached one person's record.
package report

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/storage"
)

// Service makes the reports of one store.
type Service struct {
	store *storage.Store
	log   *audit.Log
	// ownIssuer is that of clients.
	ownIssuer string
	// turn is held to work out an incident, so that the memory of only one is needed.
	turn chan struct{}
	kept keptTally
}

// New returns a service.
func New(store *storage.Store, log *audit.Log, ownIssuer string) *Service {
	return &Service{store: store, log: log, ownIssuer: ownIssuer, turn: make(chan struct{}, 1)}
}

// Coverage says how far a report can be trusted.
type Coverage struct {
	// Complete is false if the log may lack entries of the span.
	Complete bool `json:"complete"`
	// Warning says why, and whatever else a reader must know. It is empty if there is nothing.
	Warning string `json:"warning"`
}

// maxGapsTold keeps the warning about a badly damaged log readable.
const maxGapsTold = 5

func (c *Coverage) warn(text string) {
	if text == "" || strings.Contains(c.Warning, text) {
		return
	}
	if c.Warning != "" {
		c.Warning += "; "
	}
	c.Warning += text
}

func (c *Coverage) lacks(why string) {
	c.Complete = false
	c.warn(why)
}

const damagedWarning = "part of the audit log was damaged or removed, and cannot be read; see `sluice audit verify`"

// coverage stores this node's newest entries, and tells of the log's gaps in a span. Its zero ends are open.
func (s *Service) coverage(ctx context.Context, since, until time.Time) (Coverage, error) {
	c := Coverage{Complete: true}
	if s.log.Flush(ctx) != nil { // A log that cannot be written can still be read.
		c.lacks("the audit log cannot be written just now, so the newest calls are missing")
	}
	gaps, err := s.store.AuditGaps(ctx)
	gaps = slices.DeleteFunc(gaps, func(gap storage.AuditGap) bool {
		return gap.Until.Before(since) || !until.IsZero() && !gap.From.Before(until)
	})
	for i, gap := range gaps {
		if i == maxGapsTold {
			c.lacks(fmt.Sprintf("the audit log has %d more gaps in the span", len(gaps)-i))
			break
		}
		c.lacks(describeGap(gap))
	}
	return c, err
}

func describeGap(gap storage.AuditGap) string {
	when := "up to " + gap.Until.UTC().Format(time.RFC3339)
	if !gap.From.IsZero() {
		when = "from " + gap.From.UTC().Format(time.RFC3339) + " " + when
	}
	switch gap.Cause {
	case storage.GapTrimmed:
		return "entries " + when + " have left the audit log, which keeps them for --audit-retention"
	case storage.GapFailover:
		return "a failover of the database may have lost audit entries " + when
	case storage.GapRestore:
		return "the store was restored from a backup, so any audit entries " + when + " that came after the backup are missing"
	default:
		return damagedWarning
	}
}
