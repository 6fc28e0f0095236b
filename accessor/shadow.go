package accessor

import (
	"context"
	"time"
)

// shadowPatience bounds what a shadow limit can add to a call.
const shadowPatience = time.Second

// countInShadow counts a result of several pages for a shadow result limit. It
// runs after the page is made and ignores failures, so that it cannot change the reply.
func (r *read) countInShadow(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, shadowPatience)
	defer cancel()
	r.call.Trace = nil // It tells of the page alone.
	view, count := r.view(), 0
	for user, err := range r.store.Users(ctx, r.search(false)) {
		if err != nil || !r.pass.ShadowCounts(count) {
			return
		}
		view.Record = user
		if selected, err := r.selects(ctx, view); err != nil {
			return
		} else if !selected {
			continue
		}
		if permitted, err := r.pass.Permits(ctx, view); err != nil {
			return
		} else if permitted {
			count++
			r.pass.Observe(count)
		}
	}
}
