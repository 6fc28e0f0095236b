package storage

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/sluice-vault/sluice/internal/data/record"
)

const longScanUsers = shortScanRows + 5*maxBatchRows

func testALongScanVisitsEveryoneOnceAndInOrder(_ *testing.T, f *fixture) {
	f.fill(longScanUsers, func(n int) []record.Value {
		if n%500 == 0 { // Such a user cuts a batch short.
			return []record.Value{value(name, strings.Repeat("x", maxBatchBytes/2))}
		}
		return nil
	})
	f.equal("up", f.visit(Search{}), upTo(longScanUsers))
	f.equal("from a cursor", f.visit(Search{After: userID(7), Expect: 3}), upTo(longScanUsers)[7:])
	down := f.visit(Search{Descending: true})
	slices.Reverse(down)
	f.equal("down", down, upTo(longScanUsers))

	unwanted := func(n int) bool { return n%1500 != 0 }
	sifted := f.visit(Search{Sift: func(users []*record.Record) []*record.Record {
		return slices.DeleteFunc(users, func(user *record.Record) bool { return unwanted(numberOf(user.ID)) })
	}})
	f.equal("whether any were sifted out", len(sifted) < longScanUsers, true)
	f.equal("those who are wanted", slices.DeleteFunc(sifted, unwanted), []int{1500, 3000, 4500})
}

func testALongScanEndsWithItsCauseAndLeavesNothingRunning(t *testing.T, f *fixture) {
	const damaged = longScanUsers - 700
	f.fill(longScanUsers, func(int) []record.Value { return nil })
	f.exec(`UPDATE users SET sealed = ? WHERE id = ?`, []byte("damaged"), userID(damaged))
	scan := func(ctx context.Context, search Search, goOn func(n int) bool) error {
		for user, err := range f.Users(ctx, search) {
			if err != nil || !goOn(numberOf(user.ID)) {
				return err
			}
		}
		return errors.New("it reached the end")
	}
	always := func(int) bool { return true }
	if err := scan(t.Context(), Search{}, always); err == nil || !strings.Contains(err.Error(), userID(damaged).String()) {
		t.Errorf("a damaged row gave %v", err)
	}
	if err := scan(t.Context(), Search{Sift: func([]*record.Record) []*record.Record { panic("broken") }}, always); err == nil || !strings.Contains(err.Error(), "broken") {
		t.Errorf("a panic gave %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	if err := scan(ctx, Search{}, func(n int) bool {
		if n == shortScanRows+1 {
			cancel()
		}
		return true
	}); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled scan gave %v", err)
	}
	// Each would keep a core's turn or a connection if its workers stayed. None sees the damage ahead.
	for range 30 {
		f.must(scan(t.Context(), Search{}, func(n int) bool { return n <= shortScanRows+2*maxBatchRows }))
	}
}
