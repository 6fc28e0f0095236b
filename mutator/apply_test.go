package mutator

import (
	"context"
	"errors"
	"testing"

	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/batch"
	"github.com/sluice-vault/sluice/internal/data/record"
)

func TestEditsAndRowsStopWithTheirContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := apply(ctx, new(catalog.Snapshot), new(record.Record), []edit{{}}); !errors.Is(err, context.Canceled) {
		t.Errorf("applying an edit gave %v", err)
	}
	im := importing{request: batch.Request{Rows: [][]string{{}}}}
	if _, err := im.parseRows(ctx); !errors.Is(err, context.Canceled) {
		t.Errorf("parsing a row gave %v", err)
	}
}
