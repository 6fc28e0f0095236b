package policy_test

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/sluice-vault/sluice/internal/catalog/lockout"
	"github.com/sluice-vault/sluice/internal/data/ident"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

// Two servers take turns, so that both meet the machine in the same mood.
func BenchmarkReadBesideTenThousandLockouts(b *testing.B) {
	readerBeside := func(lockouts int) func() time.Duration {
		s := st.Start(b)
		for i := range lockouts {
			if _, err := s.Node().Catalog.Lockouts.Impose(b.Context(), &lockout.Lockout{ID: ident.New(), Subject: fmt.Sprint("thief-", i)}); err != nil {
				b.Fatal(err)
			}
		}
		user, accessor, agent := s.AddUsers(st.J{"name": "Customer 1"})[0], s.Accessor("{id} = ?", []string{"name"}), s.NewClient()
		return func() time.Duration {
			start := time.Now()
			agent.Read(accessor, user).Want(http.StatusOK, "Customer 1")
			return time.Since(start)
		}
	}
	readAlone, readBeside := readerBeside(0), readerBeside(10_000)
	var alone, beside time.Duration
	for b.Loop() {
		alone, beside = alone+readAlone(), beside+readBeside()
	}
	b.ReportMetric(float64(alone)/float64(beside), "share")
}
