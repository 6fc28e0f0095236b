package web

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"

	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/batch"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/text/period"
	"github.com/sluice-vault/sluice/ratelimit/guard"
	"github.com/sluice-vault/sluice/web/internal/gateway"
)

// foresee asks the guards what writing a batch takes. If they would refuse it after any wait, never says why.
func (r *request) foresee(result batch.Result) (limits []batch.Limit, never string, err error) {
	if r.ticket == nil {
		return nil, "", nil
	}
	demands, err := r.ticket.Foresee(r.ctx, result.Created+result.Updated, asMembers(result.Reached))
	for _, d := range demands {
		limit := batch.Limit{
			Guard: d.Guard, Max: d.Limit.Max, Unit: d.Unit, WindowSeconds: period.Seconds(d.Limit.Window),
			ByRecords: d.ByRecords, Left: d.Left, DryRunCost: d.Idle, Cost: d.Cost, Room: d.Room,
		}
		if limits = append(limits, limit); d.Never && never == "" {
			never = fmt.Sprintf("%snever cost more than a limit: %s, and this one costs %d; ", batch.TooLarge, limit.Rule(), d.Room)
			if d.ByRecords && result.Created+result.Updated > 1 {
				never += "send fewer rows (--batch-size), "
			}
			never += batch.WayPastGuard
		}
	}
	return limits, never, err
}

// addLimits tells a dry run's caller what the real run would meet, or refuses as that always would.
func (r *request) addLimits(result *batch.Result) error {
	limits, never, err := r.foresee(*result)
	result.Limits = limits
	return cmp.Or(err, fault.RateLimited.If(never != "", "%s", never))
}

// addPause tells how long the execution limit would refuse the next batch, even if that limit is silent.
func (s *server) addPause(r *request, through *catalog.Mutator, result *batch.Result) error {
	usage, err := s.Gate.Usage(r.ctx, through, &through.Rules, r.subject.Key)
	if err == nil && usage.Remaining == 0 {
		result.PauseSeconds = period.Seconds(usage.Reset)
	}
	return err
}

// batchRefusal is a guard's refusal of a batch, with the limit and the way out.
type batchRefusal struct {
	refusal *guard.Refusal
	message string
	never   bool
}

// explainRefusal passes any error on but that of a guard's limit.
func (r *request) explainRefusal(cause error, result batch.Result) error {
	refusal, refused := errors.AsType[*guard.Refusal](cause)
	if !refused || refusal.BreakerOpen {
		return cause
	}
	limits, never, _ := r.foresee(result) // Without the figures, the plain refusal stands.
	if never != "" {
		return batchRefusal{refusal, never, true}
	}
	var longest batch.Limit
	for _, limit := range limits {
		if limit.Room > limit.Left && limit.WindowSeconds > longest.WindowSeconds {
			longest = limit
		}
	}
	if longest.Guard == "" {
		return cause
	}
	return batchRefusal{refusal, fmt.Sprintf("%s and has %d left, but a batch needs %d", longest.Rule(), longest.Left, longest.Room), false}
}

func (b batchRefusal) Error() string { return b.message }

func (b batchRefusal) Unwrap() error { return b.refusal }

func (b batchRefusal) replyTo(r *request) error {
	reply := errorReply[string]{b.message, r.id}
	if b.never {
		r.ticket = nil // Its headers would name a time to come back.
		return r.reply(http.StatusTooManyRequests, reply)
	}
	r.refused = true
	return r.reply(http.StatusTooManyRequests, refusalReply{reply, gateway.VerdictOf(b.refusal)})
}
