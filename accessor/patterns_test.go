package accessor_test

import (
	"fmt"
	"net/http"
	"runtime"
	"strings"
	"testing"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

// The test is not parallel, since it counts what the whole process allocates.
func TestPatternsCostASmallMultipleOfTheirSize(t *testing.T) {
	s := st.Start(t)
	s.Column("motto", "string", st.J{"search_indexed": true})
	s.AddUsers(st.J{"motto": "a"})
	const count, size, multiple = 100, 16_000, 20
	for _, part := range []string{"%", "A_", "Ab"} {
		patterns := make([]string, count)
		for i := range patterns {
			patterns[i] = fmt.Sprintf("%03d%s", i, strings.Repeat(part, size/len(part)))
		}
		limited := st.UnderPolicy(s.Policy(st.WithThresholds(st.ExecutionLimit(1, 60, true))))
		accessor := s.Accessor("{motto} ILIKE ANY(?)", []string{"motto"}, limited)
		for _, status := range []int{http.StatusOK, http.StatusTooManyRequests} {
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			s.Admin.Read(accessor, patterns).Want(status)
			runtime.ReadMemStats(&after)
			got := (after.TotalAlloc - before.TotalAlloc) / (count * size)
			t.Logf("%q, %d: %d times their size", part, status, got)
			if got > multiple {
				t.Errorf("a %d for patterns of %q allocated %d times their size", status, part, got)
			}
		}
	}
}
