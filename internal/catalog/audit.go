package catalog

import (
	"maps"
	"slices"

	"github.com/sluice-vault/sluice/internal/audit"
)

// Audited names a definition in the audit log.
func Audited(def Definition) audit.Resource {
	meta := def.Info()
	resource := audit.Resource{Kind: string(def.Kind()), Name: meta.Name, ResourceID: meta.ID, Version: meta.Version}
	if client, ok := def.(*Client); ok {
		resource.Name = client.ClientID // Its name need not be unique.
	}
	return resource
}

// trail has an entry for each change that the draft makes.
func (d *Draft) trail(actor audit.Actor) *audit.Trail {
	trail := &audit.Trail{Actor: actor}
	for _, def := range d.deleted {
		d.noteNames(trail.Open(audit.Delete, Audited(def)), def)
	}
	for _, resource := range d.deletedVersions {
		trail.Open(audit.Delete, resource)
	}
	for _, slot := range slices.Sorted(maps.Keys(d.authored)) {
		action := audit.Create
		if d.Base.Exists(slot) {
			action = audit.Update
		}
		d.noteNames(trail.Open(action, Audited(d.authored[slot])), d.authored[slot])
	}
	return trail
}

// noteNames lets a client's name lead to its id after a rename or a deletion.
func (d *Draft) noteNames(entry *audit.Entry, def Definition) {
	client, ok := def.(*Client)
	if !ok {
		return
	}
	if old, found := d.Base.Client(client.ClientID); found {
		entry.NoteClientName(old.Name)
	}
	entry.NoteClientName(client.Name)
}
