package policy

import (
	"context"
	"errors"
	"time"

	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/script"
)

// Transform runs a transformer on one value of its input type.
func (c *Call) Transform(ctx context.Context, transformer *catalog.Transformer, value string) (string, error) {
	return c.TransformColumn(ctx, transformer, nil, value)
}

// TransformColumn runs a transformer on one value of a column. With a nil column it is Transform.
func (c *Call) TransformColumn(ctx context.Context, transformer *catalog.Transformer, column *catalog.Column, value string) (result string, err error) {
	if transformer.Program == nil {
		return value, nil
	}
	fields, isObject := transformer.TakesObject(column)
	if shortcut := transformer.Shortcut(); shortcut != nil && !isObject {
		return shortcut(value), nil
	}
	defer c.gate.timeScript(catalog.KindTransformer, time.Now())
	if isObject {
		result, err = c.gate.scripts.TransformComposite(ctx, transformer.Program, value, fields, transformer.Params, c.host)
	} else {
		result, err = c.gate.scripts.Transform(ctx, transformer.Program, value, transformer.Params, c.host)
	}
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
