package storage

import (
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/keyring"
)

func TestOneSubjectsBulkWritesDelayAnothersByOne(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		s, err := OpenSQLite(t.Context(), t.TempDir(), keyring.NewMasterKey())
		if err != nil {
			t.Fatal(err)
		}
		defer s.Close()
		var (
			writes sync.WaitGroup
			served []string
		)
		for _, subject := range append(slices.Repeat([]string{"flood"}, 10), "other") {
			writes.Go(func() {
				done, err := s.takeBulkTurn(audit.With(t.Context(), &audit.Trail{Actor: audit.Actor{Subject: subject}}), smallWriteRows+1, 0)
				if err != nil {
					t.Error(err)
					return
				}
				defer done()
				served = append(served, subject)
				time.Sleep(time.Second)
			})
			synctest.Wait()
		}
		if writes.Wait(); slices.Index(served, "other") != 1 {
			t.Errorf("the writes ran in the order %v", served)
		}
	})
}
