package mutator

import (
	"context"
	"crypto/sha256"
	"encoding/hex"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/batch"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/policy"
	"github.com/sluice-vault/sluice/storage"
)

// importing is one batch on its way through a mutator.
type importing struct {
	*mutation
	request  batch.Request
	purposes []*catalog.Purpose
	// purposesIf each have a cell in a row, after those of the fields.
	purposesIf []*catalog.Purpose
	fields     []*field
	key        *field // nil if every row is a new user
}

// Import creates and updates users, as one execution of a mutator. It is for
// admins alone: it reports a limit that is silent, and tells what is stored.
func (s *Service) Import(ctx context.Context, call *policy.Call, request batch.Request) (batch.Result, error) {
	through, err := catalog.FindByNameOrID[*catalog.Mutator](call.Catalog, request.Mutator)
	if err != nil {
		return batch.Result{}, fault.In(err, "mutator")
	}
	im := &importing{mutation: s.open(call, through), request: request}
	if request.DryRun { // It is not counted, so its entry must not pass for an execution.
		call.Trail.Entries[len(call.Trail.Entries)-1].Action = audit.Request
	}
	result, err := im.run(ctx)
	_ = im.pass.Conclude(err) // It would hide a silent limit, and rows would be lost unnoticed.
	return result, err
}

func (im *importing) run(ctx context.Context) (result batch.Result, err error) {
	if err := im.checkRequest(); err != nil {
		return result, err
	}
	if im.request.DryRun {
		im.call.Trail.Note("dry run of an import")
	} else if err := im.pass.Admit(ctx); err != nil {
		return result, err
	}
	rows, err := im.parseRows(ctx)
	if err != nil {
		return result, err
	}
	err = im.commit(ctx, im.call.Catalog, func() ([]storage.Change, error) {
		verdicts, err := im.judgeRows(ctx, rows)
		if err != nil {
			return nil, err
		}
		result = im.account(rows, verdicts)
		changes, changed, created := changesOf(verdicts)
		result.Reached = changed
		if err := im.pass.Within(result.Created + result.Updated); err != nil || !result.Written {
			return nil, err
		}
		describeRows(ctx, verdicts)
		return changes, im.release(ctx, changed, created)
	})
	return result, err
}

func (im *importing) account(rows []row, verdicts []verdict) batch.Result {
	result := batch.Result{BadRows: []batch.BadRow{}}
	for i, v := range verdicts {
		if v.bad != nil {
			v.bad.Row = i
			result.BadRows = append(result.BadRows, *v.bad)
			continue
		}
		if result.Count(v.effect, v.consents); im.request.DryRun {
			result.GoodRows = append(result.GoodRows, batch.GoodRow{Row: i, Effect: v.effect, Consents: v.consents, Fingerprints: fingerprints(rows[i].claims)})
		}
	}
	result.Written = !im.request.DryRun && (im.request.SkipBadRows || len(result.BadRows) == 0)
	return result
}

func fingerprints(claims []claim) []string {
	prints := make([]string, len(claims))
	for i, c := range claims {
		sum := sha256.Sum256([]byte(c.value))
		prints[i] = c.field.column.Name + ":" + hex.EncodeToString(sum[:12])
	}
	return prints
}

func changesOf(verdicts []verdict) (changes []storage.Change, changed, created []ident.ID) {
	for _, v := range verdicts {
		switch {
		case v.change.After == nil:
			continue
		case v.change.Before == nil || v.change.Before.Gone:
			created = append(created, v.change.After.ID)
		default:
			changed = append(changed, v.change.After.ID)
		}
		changes = append(changes, v.change)
	}
	return changes, changed, created
}
