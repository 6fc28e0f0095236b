package catalog

import "github.com/sluice-vault/sluice/internal/data/ident"

// IDSets returns the lists of ids that a kind of definition can be searched by, under their keys in filters.
func IDSets[T Definition]() map[string]func(T) []ident.ID {
	sets := map[string]func(T) []ident.ID{}
	var none T
	for key := range idSetsOf(none.Kind().New()) {
		sets[key] = func(def T) []ident.ID { return idSetsOf(def)[key] }
	}
	return sets
}

func idSetsOf(def Definition) map[string][]ident.ID {
	switch def := def.(type) {
	case *Accessor:
		return map[string][]ident.ID{
			"column_ids":      idsOf(def.Columns, func(o Output) ident.ID { return o.Column.ID }),
			"transformer_ids": idsOf(def.Columns, func(o Output) ident.ID { return o.Transformer.ID }),
			"purpose_ids":     idsOf(def.Purposes, func(purpose Ref[*Purpose]) ident.ID { return purpose.ID }),
		}
	case *Mutator:
		return map[string][]ident.ID{
			"column_ids":     idsOf(def.Columns, func(in Input) ident.ID { return in.Column.ID }),
			"normalizer_ids": idsOf(def.Columns, func(in Input) ident.ID { return in.Normalizer.ID }),
		}
	case *Policy:
		return map[string][]ident.ID{"tag_ids": def.TagIDs}
	case *Transformer:
		return map[string][]ident.ID{"tag_ids": def.TagIDs}
	}
	return nil
}

func idsOf[T any](items []T, idOf func(T) ident.ID) (ids []ident.ID) {
	for _, item := range items {
		if id := idOf(item); !id.IsNil() {
			ids = append(ids, id)
		}
	}
	return ids
}
