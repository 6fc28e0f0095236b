package guard

import (
	"iter"
	"time"

	"github.com/sluice-vault/sluice/ratelimit"
)

// Restore counts stored events again. Give it all of them, oldest first, before
// the first call is admitted. Its only error is [ratelimit.ErrFull].
//
// Events do not say where a fixed window began, so it starts afresh at the
// oldest call that is less than its length ago.
func (e *Engine) Restore(events iter.Seq[Event]) error {
	if e.volatile == nil {
		return nil
	}
	// A refund can come before its payment in a second, so each is summed first.
	var second time.Time
	sums := make(map[ratelimit.Key]sum)
	for event := range events {
		if event.Members != "" {
			if err := e.volatile.RestoreMembers(event.Key, event.Time, membersIn(event.Members), event.Keep); err != nil {
				return err
			}
			continue
		}
		if !event.Time.Equal(second) {
			if err := e.restoreSecond(second, sums); err != nil {
				return err
			}
			second, sums = event.Time, make(map[ratelimit.Key]sum)
		}
		sums[event.Key] = sums[event.Key].plus(event.Cost, event.Keep)
	}
	return e.restoreSecond(second, sums)
}

func (e *Engine) restoreSecond(second time.Time, sums map[ratelimit.Key]sum) error {
	for key, sum := range sums {
		memory := e.volatile
		if storeOf(key.Counter) == Instance {
			memory = e.instance
		}
		if err := memory.Restore(key, second, sum.cost, sum.keep); err != nil {
			return err
		}
	}
	return nil
}

func membersIn(joined string) []ratelimit.Member {
	members := make([]ratelimit.Member, len(joined)/len(ratelimit.Member{}))
	for i := range members {
		joined = joined[copy(members[i][:], joined):]
	}
	return members
}
