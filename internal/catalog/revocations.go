package catalog

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/storage"
)

// maxRemembered is more edits than a replica can be behind.
const maxRemembered = 1000

// revocations is whom this process has seen shut out, so that a failover which
// loses those edits lets nobody back in.
type revocations struct {
	mu sync.Mutex
	// outdated is clients and issuers as they were before an update or a deletion, oldest first.
	outdated []Definition
	// lost is the last snapshot before a loss, until its revocations have been made again.
	lost *Snapshot
	// due is set for as long. Nothing is served meanwhile.
	due atomic.Bool
}

func (r *revocations) note(from, to *Snapshot) {
	if from.Lineage != to.Lineage {
		r.lost = cmp.Or(r.lost, from)
		r.due.Store(true)
		return
	}
	for _, def := range slices.Concat(from.OfKind(KindClient), from.OfKind(KindIssuer)) {
		if !to.hasUnchanged(def) {
			r.outdated = append(r.outdated, def)
		}
	}
	r.outdated = r.outdated[max(0, len(r.outdated)-maxRemembered):]
}

func (s *Snapshot) versionOf(def Definition) Definition {
	return s.kinds[def.Kind()].byID[def.Info().ID]
}

func (s *Snapshot) hasUnchanged(def Definition) bool {
	own := s.versionOf(def)
	return own != nil && own.Info().Version == def.Info().Version && own.Info().Updated.Equal(def.Info().Updated.Time)
}

// copyOf returns a stored definition for a draft to take over.
func (s *Snapshot) copyOf(def Definition) (Definition, error) {
	docs := s.history[def.Info().Slot]
	return decodeStored(docs[len(docs)-1])
}

func (c *Catalog) repeatRevocations(ctx context.Context) error {
	r := &c.revoked
	if !r.due.Load() {
		return nil
	}
	r.mu.Lock()
	lineage, lost, outdated := c.Snapshot().Lineage, r.lost, slices.Clone(r.outdated)
	r.mu.Unlock()

	ctx = audit.With(ctx, &audit.Trail{Actor: audit.Actor{Issuer: "failover"}})
	var repeated []string
	err := storage.ErrStale
	for errors.Is(err, storage.ErrStale) { // Other nodes are doing the same.
		_, _, err = c.attempt(ctx, func(d *Draft) (err error) {
			repeated, err = d.repeatRevocations(lost, outdated)
			return err
		})
	}
	if errors.Is(err, fault.Unavailable) || ctx.Err() != nil {
		return err
	}
	r.mu.Lock()
	if c.Snapshot().Lineage == lineage {
		r.lost = nil
		r.due.Store(false)
	}
	r.mu.Unlock()
	if c.Lost != nil {
		c.Lost(repeated, err)
	}
	return nil
}

// repeatRevocations returns what it has made as it was in a snapshot that was lost.
func (d *Draft) repeatRevocations(lost *Snapshot, outdated []Definition) (repeated []string, err error) {
	for _, def := range outdated {
		if d.Base.hasUnchanged(def) {
			repeated = append(repeated, Label(def))
			err = errors.Join(err, d.catchUp(d.Base.versionOf(def), lost))
		}
	}
	d.replaceDeleted(lost)
	for _, suspension := range All[*Suspension](lost) {
		if _, inForce := keyed[*Suspension](d.Base, suspension.key()); !inForce {
			repeated = append(repeated, Label(suspension))
			err = errors.Join(err, d.Create(new(*suspension)))
		}
	}
	return repeated, errors.Join(err, d.keepAnAdmin(lost))
}

// catchUp updates a definition, or else deletes it. One that changed its key is deleted too,
// since another may have that key yet.
func (d *Draft) catchUp(old Definition, lost *Snapshot) error {
	final := lost.versionOf(old)
	if final == nil || final.key() != old.key() {
		return d.Delete(old)
	}
	next, err := lost.copyOf(final)
	if err != nil {
		return err
	}
	return d.Update(old, next)
}

// replaceDeleted makes what had taken the id or the key of each, as after reset-admin.
// Where that clashes with a newer edit, the deletion alone stands, which lets nobody in.
func (d *Draft) replaceDeleted(lost *Snapshot) {
	for _, final := range slices.Concat(lost.OfKind(KindClient), lost.OfKind(KindIssuer)) {
		replaces := func(old Definition) bool {
			return old.Kind() == final.Kind() && (old.Info().ID == final.Info().ID || old.key() == final.key())
		}
		if !slices.ContainsFunc(d.deleted, replaces) {
			continue
		}
		if next, err := lost.copyOf(final); err == nil {
			_ = d.Create(next)
		}
	}
}

// keepAnAdmin brings back the admins who took the place of the last one.
func (d *Draft) keepAnAdmin(lost *Snapshot) (err error) {
	isAdmin := func(def Definition) bool {
		client, isClient := def.(*Client)
		return isClient && client.Scopes.Has(auth.Admin)
	}
	stays := func(def Definition) bool {
		return isAdmin(def) && !slices.Contains(d.deleted, def) && d.authored[def.Info().Slot] == nil
	}
	if slices.ContainsFunc(d.Base.OfKind(KindClient), stays) || slices.ContainsFunc(slices.Collect(maps.Values(d.authored)), isAdmin) {
		return nil
	}
	for _, client := range lost.OfKind(KindClient) {
		if isAdmin(client) && d.Base.versionOf(client) == nil {
			err = errors.Join(err, d.Create(new(*client.(*Client))))
		}
	}
	return err
}
