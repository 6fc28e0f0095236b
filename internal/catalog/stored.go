package catalog

import (
	"encoding/json"
	"fmt"

	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/storage"
)

// Two kinds of document hold no definition. Each is a mark on a built-in slot.
const (
	// deletedMark takes the place of a built-in definition that was deleted.
	deletedMark = "deleted"
	// wellKnownIDsMark is in slotOfMarks if the store began with UserClouds' ids for its system columns.
	wellKnownIDsMark = "well-known ids"

	slotOfMarks = record.FirstStoredSlot - 1
)

func mark(kind string, slot record.Slot) []storage.Document {
	return []storage.Document{{Slot: slot, Kind: kind, Body: []byte("{}")}}
}

func isMark(doc storage.Document) bool {
	return doc.Kind == deletedMark || doc.Kind == wellKnownIDsMark
}

// decodeStored also migrates what format 1 stored, in every version and every backup.
func decodeStored(doc storage.Document) (Definition, error) {
	def := Kind(doc.Kind).New()
	if def == nil {
		return nil, fmt.Errorf("the store holds a %q, which needs a newer version of Sluice", doc.Kind)
	}
	if own := switchIn(def); own != nil {
		*own = onSinceFormat1
	}
	if err := json.Unmarshal(doc.Body, def); err != nil {
		return nil, fmt.Errorf("read the stored %s in slot %d: %w", doc.Kind, doc.Slot, err)
	}
	def.Info().Slot = doc.Slot
	return def, nil
}

func encodeStored(def Definition) (storage.Document, error) {
	switch shared := def.(type) {
	case *Secret:
		def = shared.revealed()
	case *Accessor:
		def = new(*shared)
	case *Transformer:
		def = new(*shared)
	}
	if own := switchIn(def); own != nil && *own == onSinceFormat1 {
		*own = leftOut
	}
	body, err := json.Marshal(def)
	return storage.Document{Slot: def.Info().Slot, Version: def.Info().Version, Kind: string(def.Kind()), Body: body}, err
}
