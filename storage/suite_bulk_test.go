package storage

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/sluice-vault/sluice/internal/data/record"
)

func testOnlyLargeUpdatesTakeTheBulkTurn(t *testing.T, f *fixture) {
	f.index(byName, byNameTrigram)
	var manyValues []record.Value
	var manyUsers []Change
	for _, n := range upTo(1000) {
		manyValues, manyUsers = append(manyValues, value(name, fmt.Sprint(n))), append(manyUsers, Change{After: newUser(n)})
	}
	done, err := f.takeBulkTurn(t.Context(), smallWriteRows+1, 0)
	f.must(err)
	for what, changes := range map[string][]Change{
		"users": manyUsers, "entries": {{After: newUser(1, manyValues...)}}, "bytes": {{After: newUser(1, value(alias, strings.Repeat("a", 1<<20)))}},
	} {
		ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
		if err := f.Update(ctx, func() ([]Change, error) { return changes, nil }); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("an update of many %s did not wait: %v", what, err)
		}
		cancel()
	}
	f.must(f.put(newUser(1, value(name, "The quick brown fox jumps over the lazy dog"))))
	done()
	f.must(f.put(newUser(1, manyValues...)))
}

func testOverlappingProbesShareBatches(_ *testing.T, f *fixture) {
	f.index(byName)
	f.fill(1200, func(n int) []record.Value { return []record.Value{value(name, "all"), value(name, fmt.Sprint(n%3))} })
	var probes []record.Probe
	for _, terms := range [][]string{{"0"}, {"all", "1"}, {"all"}, {"all"}, {"all"}, {"all"}, {"2"}} {
		probes = append(probes, record.Probe{Column: name, Kind: record.IndexEqual, Terms: terms})
	}
	spy := f.spy()
	f.equal("the users", f.visit(Search{Plan: func(func(record.Slot, record.IndexKind) bool) ([]record.Probe, bool) { return probes, true }}), upTo(1200))
	f.equal("the batches", len(spy.statements)/(len(probes)+1), 4)
}

func testProbesStopWithTheirContext(t *testing.T, f *fixture) {
	f.index(byNameTrigram)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	spy := f.spy()
	for _, err := range f.Users(ctx, Search{Plan: func(func(record.Slot, record.IndexKind) bool) ([]record.Probe, bool) {
		cancel()
		return []record.Probe{{Column: name, Kind: record.IndexTrigram, Terms: []string{"abc"}}}, true
	}}) {
		f.equal("cancelled", errors.Is(err, context.Canceled), true)
	}
	f.equal("the queries", len(spy.statements), 0)
}
