package mutator

import (
	"context"
	"slices"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/batch"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/storage"
)

// termsInOneProbe keeps a search to one query of the index, and one of the users.
const termsInOneProbe = 500

// verdict is what a row comes to, given what is stored now.
type verdict struct {
	effect   batch.Effect
	consents batch.Consents
	change   storage.Change
	// access names the columns that the change writes.
	access audit.Access
	// entries is how many index entries the change adds and removes.
	entries int
	bad     *batch.BadRow
}

func refuse(cause batch.Cause, message string) verdict {
	return verdict{bad: &batch.BadRow{Cause: cause, Message: message}}
}

// holders gives the stored users that have a value. Two are enough to know that there are several.
type holders map[claim][]*record.Record

func (im *importing) judgeRows(ctx context.Context, rows []row) ([]verdict, error) {
	stored := holders{}
	for _, f := range im.fields {
		if err := im.findHolders(ctx, f, rows, stored); err != nil {
			return nil, err
		}
	}
	withTokens, err := im.newIDsWithTokens(ctx, rows, stored)
	if err != nil {
		return nil, err
	}
	verdicts, claimedBy := make([]verdict, len(rows)), make(map[claim]int, len(rows))
	size, entries := 0, 0
	for i, r := range rows {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		v, err := verdict{bad: r.bad}, error(nil)
		if v.bad == nil {
			v.bad = r.duplicate(claimedBy)
		}
		if v.bad == nil {
			v, err = im.judge(ctx, r, stored, withTokens[r.id])
		}
		if err == nil && v.change.After != nil {
			v.entries, err = im.entriesOf(v.change)
		}
		if err != nil {
			v = verdict{}
			if v.bad, err = invalidRow(err); err != nil {
				return nil, err
			}
		}
		if verdicts[i] = v; v.bad != nil {
			continue
		}
		for _, c := range r.claims {
			claimedBy[c] = i
		}
		if v.change.After != nil {
			if size += v.change.After.Size(); size > maxMutationBytes {
				return nil, errBatchTooLarge
			}
		}
		if entries += v.entries; entries > maxIndexEntries && len(rows) > 1 {
			return nil, errBatchEntries
		}
	}
	return verdicts, nil
}

// newIDsWithTokens finds the ids in the rows that no live user has, but that tokens were minted from.
func (im *importing) newIDsWithTokens(ctx context.Context, rows []row, stored holders) (map[ident.ID]bool, error) {
	var ids []ident.ID
	for _, r := range rows {
		for _, c := range r.claims {
			if c.field.isID() && (len(stored[c]) == 0 || stored[c][0].Gone) {
				ids = append(ids, r.id)
			}
		}
	}
	owners, err := im.store.TokenOwners(ctx, ids)
	withTokens := make(map[ident.ID]bool, len(owners))
	for _, id := range owners {
		withTokens[id] = true
	}
	return withTokens, err
}

func (r row) duplicate(claimedBy map[claim]int) *batch.BadRow {
	for _, c := range r.claims {
		if earlier, taken := claimedBy[c]; taken {
			return &batch.BadRow{Cause: batch.Duplicate, Message: batch.DuplicateIn(c.field.column.Name), EarlierRow: new(earlier)}
		}
	}
	return nil
}

// findHolders looks up all that the rows claim in one column: by its index, or else in one scan.
func (im *importing) findHolders(ctx context.Context, f *field, rows []row, found holders) error {
	var terms []string
	for _, r := range rows {
		for _, c := range r.claims {
			if c.field == f {
				terms = append(terms, c.value)
			}
		}
		if r.pastedKey.field == f {
			terms = append(terms, r.pastedKey.value)
		}
	}
	slices.Sort(terms)
	terms = slices.Compact(terms)
	atOnce := max(len(terms), 1)
	if f.isID() || im.store.Indexed(f.column.Slot, f.indexKind()) {
		atOnce = termsInOneProbe
	}
	view, size := im.call.View(nil), 0
	for terms := range slices.Chunk(terms, atOnce) {
		for user, err := range im.store.Users(ctx, f.search(terms)) {
			if err != nil {
				return err
			}
			view.Record = user
			for _, value := range view.Values(f.column.Slot) {
				c := f.claim(value)
				if _, wanted := slices.BinarySearch(terms, c.value); wanted && len(found[c]) < 2 {
					found[c], size = append(found[c], user), size+user.Size()
				}
			}
			if size > maxMutationBytes {
				return errBatchTooLarge
			}
		}
	}
	return nil
}

func (f *field) indexKind() record.IndexKind {
	byValue, _ := record.IndexKinds(f.column.IgnoreCase)
	return byValue
}

func (f *field) search(terms []string) storage.Search {
	return storage.Search{Plan: func(indexed func(record.Slot, record.IndexKind) bool) ([]record.Probe, bool) {
		probe := record.Probe{Column: f.column.Slot, Kind: f.indexKind(), Terms: terms}
		return []record.Probe{probe}, f.isID() || indexed(probe.Column, probe.Kind)
	}}
}

// judge asks the policy about the user that a row means, and computes the change.
func (im *importing) judge(ctx context.Context, r row, stored holders, idHasTokens bool) (verdict, error) {
	var match, deleted *record.Record
	matches := stored[r.pastedKey]
	if len(matches) == 0 {
		matches = stored[r.key]
	}
	if len(matches) > 1 {
		return refuse(batch.Ambiguous, im.key.column.Name+": matches several users"), nil
	} else if len(matches) == 1 && !matches[0].Gone {
		match = matches[0]
	}
	if match == nil && len(r.grant) == 0 {
		return verdict{effect: batch.StoreNothing}, nil
	}
	if match != nil && !r.id.IsNil() && r.id != match.ID {
		return refuse(batch.Clash, "id: the user that the key matches has another id"), nil
	}
	for _, c := range r.claims {
		for _, holder := range stored[c] {
			if holder.Gone { // Only its id can have found it.
				deleted = holder
			} else if match == nil || holder.ID != match.ID {
				return refuse(batch.Clash, c.field.column.Name+": is unique, and another user has this value"), nil
			}
		}
	}
	if idHasTokens || retainsValues(im.call.Catalog, deleted) {
		return refuse(batch.Clash, idOfDeletedUser), nil
	}

	view := im.call.View(nil)
	if view.Record = match; match == nil {
		view.Record = NewUser{ID: r.id}.blank()
	}
	if permitted, err := im.pass.Permits(ctx, view); !permitted {
		return refuse(batch.Denied, "the mutator's policy denies it"), err
	}
	edits := im.editsOf(r)
	if match != nil {
		im.keepKey(view, edits)
		return im.update(ctx, match, edits, r.withdraw)
	}
	user, err := firstVersion(ctx, im.call.Catalog, view.Record, edits)
	if err != nil {
		return verdict{}, err
	}
	return verdict{effect: batch.Create, change: storage.Change{Before: deleted, After: user}, access: accessBy(edits)}, nil
}

// keepKey spells the key as the user has it. A key finds a user, and does not rename one.
func (im *importing) keepKey(user *record.View, edits []edit) {
	for i, e := range edits {
		if e.column == im.key.column && e.column.IgnoreCase {
			edits[i].set.values = slices.Clone(user.Values(e.column.Slot))
		}
	}
}

// update leaves out the edits that would only renew consents, so that
// importing a file again does not put off the end of its retention.
func (im *importing) update(ctx context.Context, before *record.Record, edits []edit, withdraw []*catalog.Purpose) (verdict, error) {
	consents := new(consentChanges)
	after, err := applyNoting(ctx, im.call.Catalog, before, edits, consents)
	if err != nil {
		return verdict{}, err
	}
	needed := slices.DeleteFunc(slices.Clone(edits), func(e edit) bool { return holdsAlready(before, after, e.column.Slot) })
	needed = im.withdrawing(withdraw, before, needed)
	switch {
	case len(needed) == 0:
		return verdict{effect: batch.Keep}, nil
	case len(needed) < len(edits) || len(withdraw) > 0:
		consents = new(consentChanges)
		if after, err = applyNoting(ctx, im.call.Catalog, before, needed, consents); err != nil {
			return verdict{}, err
		}
	}
	return verdict{effect: batch.Update, consents: consents.counts(), change: storage.Change{Before: before, After: after}, access: accessBy(needed)}, nil
}

// holdsAlready reports whether a column had the same values before, with all their purposes.
func holdsAlready(before, after *record.Record, column record.Slot) bool {
	valuesOf := func(user *record.Record) []record.Value {
		return slices.DeleteFunc(slices.Clone(user.Live), func(v record.Value) bool { return v.Column != column })
	}
	return slices.EqualFunc(valuesOf(before), valuesOf(after), func(was, is record.Value) bool {
		isNew := func(c record.Consent) bool { return !was.Permits([]record.Slot{c.Purpose}, after.Updated) }
		return was.Text == is.Text && !slices.ContainsFunc(is.Consents, isNew)
	})
}
