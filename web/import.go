package web

import (
	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/batch"
	"github.com/sluice-vault/sluice/mutator"
	"github.com/sluice-vault/sluice/policy"
)

type importCall struct {
	batch.Request
	clientContext
}

func (in importCall) resource(s *catalog.Snapshot) catalog.Definition {
	return orNil(catalog.FindByNameOrID[*catalog.Mutator](s, in.Mutator))
}

func (s *server) importRoutes() []route {
	return []route{
		on("GET /admin/import/:mutator", auth.Admin, "Tell what an import through a mutator can hold", describeImport),
		on("POST /admin/import", auth.Admin, "Create and update a batch of users through a mutator", s.importBatch).as(operationExecute),
	}
}

func describeImport(r *request, _ none) (batch.Layout, error) {
	through, err := inPath[*catalog.Mutator](r, r.catalog, "mutator")
	if err != nil {
		return batch.Layout{}, err
	}
	layout := batch.Layout{Columns: []batch.Column{{Name: batch.IDColumn, Type: "uuid"}}, MaxRows: mutator.MaxRecords}
	for _, input := range through.Columns {
		column := input.Column.To
		layout.Columns = append(layout.Columns, batch.Column{Name: column.Name, Type: column.Type.Name, IsArray: column.IsArray})
	}
	if limit := policy.ThresholdSource(&through.Rules).Thresholds.MaxResults; limit > 0 {
		layout.MaxRows = int(min(limit, mutator.MaxRecords))
	}
	layout.Limits, _, err = r.foresee(batch.Result{})
	return layout, err
}

func (s *server) importBatch(r *request, in importCall) (batch.Result, error) {
	result, err := s.mutators.Import(r.ctx, r.call, in.Request)
	if err != nil {
		return result, r.explainRefusal(err, result)
	}
	through, _ := in.resource(r.catalog).(*catalog.Mutator) // Import has found it.
	if err = s.addPause(r, through, &result); !in.DryRun {
		return result, nil // A batch that is stored must be confirmed, even without its pause.
	}
	if err == nil {
		err = r.addLimits(&result)
	}
	return result, err
}
