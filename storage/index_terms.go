package storage

import (
	"slices"

	"github.com/sluice-vault/sluice/internal/data/binenc"
	"github.com/sluice-vault/sluice/internal/data/datatype"
	"github.com/sluice-vault/sluice/internal/data/record"
)

// A value past maxTrigramBytes would make too many entries. It gets one term,
// which no trigram equals and which every trigram probe includes.
const (
	maxTrigramBytes    = 1024
	tooLongForTrigrams = ""
)

// texts returns a record's live values in the index's column, or the purposes that miss one.
func (ix *index) texts(user *record.Record) (texts []string) {
	if user == nil || len(user.Live) == 0 {
		return nil
	}
	if ix.Kind == record.IndexMissing {
		return purposeTerms(purposesMissing(user, ix.Column))
	}
	for _, value := range user.Live {
		if value.Column == ix.Column {
			texts = append(texts, value.Text)
		}
	}
	return texts
}

// terms returns what an index holds for some texts, sorted. It may reuse their slice.
func (ix *index) terms(texts []string) []string {
	if ix.Kind.Caseless() {
		fold := datatype.CaselessValue
		if ix.Kind.OfTrigrams() {
			fold = datatype.Caseless
		}
		for i, text := range texts {
			texts[i] = fold(text)
		}
	}
	terms := texts
	if ix.Kind.OfRanges() {
		terms = bucketTerms(ix.Kind, texts)
	} else if ix.Kind.OfTrigrams() {
		terms = nil
		for _, text := range texts {
			if len(text) > maxTrigramBytes {
				terms = append(terms, tooLongForTrigrams)
			} else {
				terms = append(terms, record.Trigrams(text)...)
			}
		}
	}
	slices.Sort(terms)
	return slices.Compact(terms)
}

// digest includes the index, so that equal values in two columns look unrelated.
func (s *Store) digest(ix *index, term string) []byte {
	return s.keys.Digest(binenc.Writer("index").Int(ix.id).Text(term))
}

func (s *Store) digests(ix *index, terms []string) list {
	digests := make(list, len(terms))
	for i, term := range terms {
		digests[i] = s.digest(ix, term)
	}
	return digests
}

// changedTerms returns what a change takes out of an index, and what it puts in.
func (ix *index) changedTerms(change Change) (removed, added []string) {
	before, after := ix.texts(change.Before), ix.texts(change.After)
	if slices.Equal(before, after) {
		return nil, nil
	}
	missing := func(terms, from []string) []string {
		return slices.DeleteFunc(slices.Clone(terms), func(term string) bool {
			_, found := slices.BinarySearch(from, term)
			return found
		})
	}
	before, after = ix.terms(before), ix.terms(after)
	if len(before) == 0 || len(after) == 0 {
		return before, after
	}
	return missing(before, after), missing(after, before)
}

// CountEntries tells how many index entries a change would remove and add.
// They are most of what a large update costs.
func (s *Store) CountEntries(change Change) (removed, added int) {
	for _, ix := range *s.indexes.Load() {
		lost, gained := ix.changedTerms(change)
		removed, added = removed+len(lost), added+len(gained)
	}
	return removed, added
}

func (s *Store) changedEntries(indexes []index, change Change) (removed, added []entry) {
	for i := range indexes {
		ix := &indexes[i]
		lost, gained := ix.changedTerms(change)
		for _, term := range lost {
			removed = append(removed, entry{ix, s.digest(ix, term), change.id()})
		}
		for _, term := range gained {
			added = append(added, entry{ix, s.digest(ix, term), change.id()})
		}
	}
	return removed, added
}
