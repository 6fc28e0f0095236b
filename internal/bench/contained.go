package main

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"time"
)

const dailyBudget = `{"name":"Daily","scope":"user","counts":"distinct_records","limits":[{"calls":20000,"window_seconds":86400}]}`

const containedDefinitions = `
policies:
  - name: Contained
    components: [{template: AllowAll}]
    thresholds: {max_executions: 100000000, max_execution_duration_seconds: 60, announce_max_execution_failure: true, max_results_per_execution: 1000}
    lockout: {after_refusals: 3, within_seconds: 600, suspend_seconds: 3600}
accessors:
  - {name: Contained, selector_config: "{id} = ?", columns: [name, email, phone], purposes: [support], access_policy: Contained}
`

type containedCommand struct {
	stackFlags
	Each   time.Duration `default:"2s" help:"How long each round runs."`
	Rounds uint          `default:"9" help:"How often each case runs. Medians are reported."`
}

func (c *containedCommand) Run(ctx context.Context) error {
	return withRig(ctx, c.stackFlags, func(r *rig) error {
		_, ids, _, err := r.populate(ctx)
		if err == nil {
			err = r.apply(ctx, []byte(containedDefinitions))
		}
		if err != nil {
			return err
		}
		var plains, rates, shares []float64
		for range c.Rounds {
			plain, err := r.drive(ctx, r.url, reads("ByID", ids), connections, c.Each)
			if err != nil {
				return err
			}
			if err := r.admin.Do(ctx, http.MethodPost, "/admin/guards", []byte(dailyBudget), nil); err != nil {
				return err
			}
			contained, err := r.drive(ctx, r.url, reads("Contained", ids), connections, c.Each)
			if err != nil {
				return err
			}
			if err := r.admin.Do(ctx, http.MethodDelete, "/admin/guards/Daily", nil, nil); err != nil {
				return err
			}
			plains, rates, shares = append(plains, plain.perSecond), append(rates, contained.perSecond), append(shares, contained.perSecond/plain.perSecond)
		}
		fmt.Printf("%.0f reads a second, and %.0f plain ones: a share of %.3f, from %.3f to %.3f.\n",
			median(rates), median(plains), median(shares), slices.Min(shares), slices.Max(shares))
		return nil
	})
}
