package policy

import (
	"context"
	"errors"
	"time"

	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/script"
)

// Transform runs a transformer on one value.
func (c *Call) Transform(ctx context.Context, transformer *catalog.Transformer, value string) (string, error) {
	if transformer.Program == nil {
		return value, nil
	}
	if transformer.Slot == catalog.SlotUUID { // Most tokens are these, and need no VM.
		return ident.New().String(), nil
	}
	defer c.gate.timeScript(catalog.KindTransformer, time.Now())
	result, err := c.gate.scripts.Transform(ctx, transformer.Program, value, transformer.Parameters, c.host)
	return result, blame(transformer, err)
}

func (g *Gate) timeScript(kind catalog.Kind, start time.Time) {
	if g.TimeScript != nil {
		g.TimeScript(string(kind), time.Since(start))
	}
}

// blame names the script that failed. What it threw can hold personal data, so
// that stays inside the cause, which prints only the reason.
func blame(def catalog.Definition, err error) error {
	if failure, ok := errors.AsType[*script.Failure](err); ok {
		return fault.Invalid.Hide(failure, "%s %s", catalog.Label(def), failure.Reason)
	}
	return err
}
