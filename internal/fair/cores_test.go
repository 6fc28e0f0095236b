package fair

import (
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

func TestLongWorkHasAllTheCoresOnlyWhileNoCallsCome(t *testing.T) {
	for count, whileCalled := range map[int]int32{1: 1, 2: 1, 5: 2, 8: 4} {
		synctest.Test(t, func(t *testing.T) {
			cores := NewCores(count)
			atOnce := func() int32 {
				var (
					running atomic.Int32
					pieces  sync.WaitGroup
				)
				counted := make(chan struct{})
				defer pieces.Wait()
				defer close(counted)
				for range 20 {
					pieces.Go(func() { _ = cores.Run(t.Context(), func() { running.Add(1); <-counted }) })
				}
				synctest.Wait()
				return running.Load()
			}
			idle := atOnce()
			cores.NoteCall()
			called := atOnce()
			time.Sleep(quietAfter)
			if again := atOnce(); int(idle) != count || called != whileCalled || again != idle {
				t.Errorf("of %d cores it had %d, then %d after a call, and later %d", count, idle, called, again)
			}
		})
	}
}
