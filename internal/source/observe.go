package source

import (
	"context"
	"errors"
	"time"
)

// Observer is told of each statement that was run on one source.
type Observer func(took time.Duration, failed bool)

// Observe gives each source an observer. Call it before the first read.
func (s Set) Observe(observerOf func(name string) Observer) {
	for name, source := range s.byName {
		s.byName[name] = observed{source, observerOf(name)}
	}
}

type observed struct {
	Source
	observer Observer
}

// Read does not blame the source for a caller who went away.
func (o observed) Read(ctx context.Context, sql string, arguments []Argument, limit int) (Result, error) {
	began := time.Now()
	result, err := o.Source.Read(ctx, sql, arguments, limit)
	o.observer(time.Since(began), err != nil && !errors.Is(ctx.Err(), context.Canceled))
	return result, err
}
