package policy

import (
	"cmp"
	"context"
	"errors"
	"math"
	"time"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/ratelimit"
)

const (
	// walkSlack keeps a walk's records past its last free page, for as long as
	// that page can take and the clocks of nodes can differ.
	walkSlack = time.Minute

	// How many records the counters keep for one subject's walks, in the time
	// that a walk is free. Walks under no limit are kept only in case one is set.
	roomForBoundedWalks   = 1_000_000
	roomForUnboundedWalks = 100_000
	// roomForASet is what a set takes beside its records.
	roomForASet = 8
)

// ErrWalkOver means that a page cannot be free, and needs a new execution.
var ErrWalkOver = errors.New("the walk is over")

// Walk is one execution's way through the pages of a result.
type Walk struct {
	ID ident.ID
	// Free is how long after its first call its pages are free.
	Free time.Duration
	// MaxRecords, unless it is 0, is the most that its selector can match at one time.
	MaxRecords int64
}

// Show counts a page's records among the distinct ones that its walk has shown,
// and refuses a page that would take those past the result limit.
//
// The counters hold them, since a cursor can be sent again. To lose them is safe:
// the walk is then over, and its next page is counted as a new execution.
func (p *Pass) Show(ctx context.Context, walk Walk, records []ident.ID) error {
	most := p.mostInWalk(walk)
	visited, err := p.remember(ctx, walk, records, most)
	kept := visited.Allowed || visited.Held > 0
	if kept {
		if err := p.Within(int(visited.Held + visited.New)); err != nil {
			return err
		}
	}
	switch {
	case visited.Allowed || most == math.MaxInt64:
		return nil
	case err != nil && !errors.Is(err, ratelimit.ErrFull):
		return countersUnavailable(err)
	case p.continues():
		return ErrWalkOver
	default:
		return nil // The first page was counted with its whole result.
	}
}

func (p *Pass) continues() bool { return p.entry.Action == audit.Page }

// mostInWalk holds a walk to its selector's bound too, though unique values can
// change hands between pages, since exposure multiplies the execution limit by it.
func (p *Pass) mostInWalk(walk Walk) int64 {
	most := cmp.Or(p.thresholds.MaxResults, math.MaxInt64)
	if walk.MaxRecords > 0 && p.thresholds.MaxExecutions > 0 {
		return min(most, walk.MaxRecords)
	}
	return most
}

// remember adds the records to the walk's set, as far as the subject has room.
func (p *Pass) remember(ctx context.Context, walk Walk, records []ident.ID, most int64) (ratelimit.Visited, error) {
	sets, ok := p.call.gate.counters.(ratelimit.Sets)
	if !ok {
		return ratelimit.Visited{}, errors.New("they keep no sets")
	}
	visit := ratelimit.Visit{
		Key: ratelimit.Key{Counter: "walk", Who: string(walk.ID[:])}, Members: make([]ratelimit.Member, len(records)),
		Max: most, Window: walk.Free + walkSlack, OnlyIfHeld: p.continues(),
	}
	for i, id := range records {
		visit.Members[i] = ratelimit.Member(id)
	}
	if !p.continues() {
		if found, err := p.findRoom(ctx, visit, int64(len(records))+roomForASet); !found {
			return ratelimit.Visited{}, err
		}
		return visitOne(ctx, sets, visit)
	}
	visited, err := visitOne(ctx, sets, visit)
	if visited.Allowed && visited.New > 0 {
		if found, _ := p.findRoom(ctx, visit, visited.New); !found {
			_ = p.call.gate.counters.Reset(ctx, []ratelimit.Key{visit.Key}) // If that fails, the set is still right.
		}
	}
	return visited, err
}

func visitOne(ctx context.Context, sets ratelimit.Sets, visit ratelimit.Visit) (ratelimit.Visited, error) {
	outcomes, err := sets.Visit(ctx, visit)
	if err != nil {
		return ratelimit.Visited{}, err
	}
	return outcomes[0], nil
}

// findRoom keeps one subject from filling the counters, which all share.
func (p *Pass) findRoom(ctx context.Context, visit ratelimit.Visit, records int64) (bool, error) {
	bounded, room := visit.Max < math.MaxInt64, int64(roomForUnboundedWalks)
	if bounded {
		room = roomForBoundedWalks + min(visit.Max, math.MaxInt32)
	}
	charge := ratelimit.Charge{Key: roomKey(bounded, p.call.Subject.Key), Cost: records, Limits: []ratelimit.Limit{{Max: room, Window: visit.Window}}}
	decision, err := p.call.gate.counters.Take(ctx, []ratelimit.Charge{charge}, make([]ratelimit.Usage, 1))
	return decision.Allowed && err == nil, err
}

func roomKey(bounded bool, subjectKey string) ratelimit.Key {
	if bounded {
		return ratelimit.Key{Counter: "bounded walks", Who: subjectKey}
	}
	return ratelimit.Key{Counter: "unbounded walks", Who: subjectKey}
}
