package catalog

import (
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/storage"
)

// maxRemembered is more deletions than a replica can be behind.
const maxRemembered = 1000

// revocations is whom this process has seen shut out, so that a failover which
// loses those edits lets nobody back in.
type revocations struct {
	mu sync.Mutex
	// deleted is clients and issuers, oldest first.
	deleted []Definition
	// suspended is the suspensions that were in force when edits were lost.
	suspended []*Suspension
	// due is set from a loss until both have been made again. Nothing is served meanwhile.
	due atomic.Bool
}

func (r *revocations) note(from, to *Snapshot) {
	if from.Lineage != to.Lineage {
		r.suspended = append(r.suspended, All[*Suspension](from)...)
		r.due.Store(true)
		return
	}
	for _, def := range slices.Concat(from.OfKind(KindClient), from.OfKind(KindIssuer)) {
		if to.same(def) == nil {
			r.deleted = append(r.deleted, def)
		}
	}
	r.deleted = r.deleted[max(0, len(r.deleted)-maxRemembered):]
}

// same returns the snapshot's version of a definition, or nil. One that was made again under its id is another.
func (s *Snapshot) same(def Definition) Definition {
	if own := s.kinds[def.Kind()].byID[def.Info().ID]; own != nil && own.Info().Created.Equal(def.Info().Created.Time) {
		return own
	}
	return nil
}

func (c *Catalog) repeatRevocations(ctx context.Context) error {
	r := &c.revoked
	if !r.due.Load() {
		return nil
	}
	r.mu.Lock()
	now, lost := c.Snapshot(), []Definition(nil)
	for _, def := range r.deleted {
		if now.same(def) != nil {
			lost = append(lost, def)
		}
	}
	for _, suspension := range r.suspended {
		if _, inForce := keyed[*Suspension](now, suspension.key()); !inForce {
			lost = append(lost, suspension)
		}
	}
	r.mu.Unlock()

	ctx = audit.With(ctx, &audit.Trail{Actor: audit.Actor{Issuer: "failover"}})
	var (
		repeated []string
		refused  error
	)
	for len(lost) > 0 {
		_, _, err := c.attempt(ctx, func(d *Draft) error { return d.repeat(lost[0]) })
		switch {
		case errors.Is(err, storage.ErrStale): // Other nodes are doing the same.
			continue
		case errors.Is(err, fault.Conflict): // The last admin cannot go.
			refused = errors.Join(refused, fault.In(err, "%s", Label(lost[0])))
		case err != nil:
			return err
		default:
			repeated = append(repeated, Label(lost[0]))
		}
		lost = lost[1:]
	}
	r.mu.Lock()
	if c.Snapshot().Lineage == now.Lineage {
		r.suspended = nil
		r.due.Store(false)
	}
	r.mu.Unlock()
	if c.Lost != nil {
		c.Lost(repeated, refused)
	}
	return nil
}

// repeat makes a suspension again, or deletes a client or issuer again, unless that has been done.
func (d *Draft) repeat(revoked Definition) error {
	if suspension, ok := revoked.(*Suspension); ok {
		if _, inForce := keyed[*Suspension](d.Base, suspension.key()); inForce {
			return nil
		}
		return d.Create(new(*suspension))
	}
	if own := d.Base.same(revoked); own != nil {
		return d.Delete(own)
	}
	return nil
}
