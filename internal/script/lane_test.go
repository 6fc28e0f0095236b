package script

import (
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

func TestOneCallersFloodDelaysAnotherByOneRun(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		lane, start := newLanes().laneFor("a slow policy"), time.Now()
		var calls sync.WaitGroup
		for _, caller := range append(slices.Repeat([]string{"flood"}, 20*computeShare), "other") {
			calls.Go(func() {
				place, err := lane.enter(t.Context(), caller)
				if waited := time.Since(start); err != nil || caller == "other" && waited > timeLimit {
					t.Errorf("%s waited for %v: %v", caller, waited, err)
				}
				time.Sleep(timeLimit)
				lane.leave(place)
			})
			synctest.Wait()
		}
		calls.Wait()
	})
}
