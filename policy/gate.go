package policy

import (
	"context"
	"encoding/json"
	"slices"
	"time"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/script"
	"github.com/sluice-vault/sluice/ratelimit"
)

// Gate counts calls and runs scripts. It is safe for concurrent use.
type Gate struct {
	counters ratelimit.Counters
	scripts  *script.Engine
	// TimeScript, if it is set before the first call, is told how long each script took.
	TimeScript func(kind string, took time.Duration)
}

// NewGate returns a gate.
func NewGate(counters ratelimit.Counters, scripts *script.Engine) *Gate {
	return &Gate{counters: counters, scripts: scripts}
}

// Caller is who makes a request.
type Caller struct {
	// Subject is who is counted: the end user, or else the bearer.
	Subject *auth.Identity
	IP      string
	// Context is the request's context, a JSON object without its jwt.
	Context json.RawMessage
	// Trail receives an entry for each pass.
	Trail *audit.Trail
	// Trace is nil unless an admin asks why a call gives what it does.
	Trace *Trace
	// Budget, if set, must agree before the call releases so many records in all.
	Budget func(ctx context.Context, records int) error
	// Reach, if set, is told just before Budget which of those records were there before the call.
	Reach func(records []ident.ID)
	// Room, if set, must agree before the call holds so many bytes of records. A Call always has one.
	Room func(ctx context.Context, bytes int) error
}

// Call is one request's way through the gate. It belongs to one goroutine.
type Call struct {
	Caller
	Catalog *catalog.Snapshot

	gate     *Gate
	host     script.Host
	passes   []*Pass
	withheld bool
	lockouts
}

// Begin starts a call, under one snapshot of the definitions.
func (g *Gate) Begin(snapshot *catalog.Snapshot, caller Caller) *Call {
	if caller.Trail == nil {
		caller.Trail = new(audit.Trail)
	}
	if caller.Room == nil {
		caller.Room = func(context.Context, int) error { return nil }
	}
	host := script.Host{Secret: snapshot.Secret, Audit: caller.Trail.Note}
	if caller.Subject != nil {
		host.Caller = caller.Subject.Key
	}
	return &Call{Caller: caller, Catalog: snapshot, gate: g, host: host}
}

// View returns a view, as of now, of what some purposes may see.
func (c *Call) View(purposes []record.Slot) *record.View {
	return &record.View{Purposes: purposes, Exists: c.Catalog.Exists, Now: record.Now()}
}

// Silent reports whether the call is under a limit that its reply must not hint at.
func (c *Call) Silent() bool {
	return slices.ContainsFunc(c.passes, func(p *Pass) bool {
		t := p.thresholds
		return t.MaxExecutions > 0 && !t.AnnounceExecutions || t.MaxResults > 0 && !t.AnnounceResults
	})
}

// Withheld reports whether the budget silently refused the call, which must then give nothing at all.
func (c *Call) Withheld() bool { return c.withheld }

// Quota returns where the subject stands under the call's execution limit, if
// that limit is announced.
func (c *Call) Quota(ctx context.Context) (ratelimit.Usage, bool) {
	if len(c.passes) != 1 {
		return ratelimit.Usage{}, false
	}
	return c.passes[0].quota(ctx)
}
