package main

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"
)

const connections = 32

type speedCommand struct {
	stackFlags
	Each   time.Duration `default:"2s" help:"How long each round runs."`
	Rounds uint          `default:"5" help:"How often each case runs. Medians are reported."`
	Only   string        `placeholder:"TEXT" help:"Run only the cases whose names hold this."`
}

func (c *speedCommand) Run(ctx context.Context) error {
	return withRig(ctx, c.stackFlags, func(r *rig) error {
		emails, ids, tokens, err := r.populate(ctx)
		if err != nil {
			return err
		}
		floor, floorURL, err := r.startFloor(ctx, ids)
		if err != nil {
			return fmt.Errorf("the floor: %w", err)
		}
		defer stop(floor)
		fmt.Println("| Case | Calls a second | The floor's | Share | Range | p99 |\n| --- | --- | --- | --- | --- | --- |")

		refusals := load{reads("Spent", ids).requests, "429", "threshold exceeded", 0}
		for _, test := range []struct {
			name string
			load load
		}{
			{"Read by id", reads("ByID", ids)},
			{"With a JavaScript policy on a claim", reads("Scripted", ids)},
			{"With one that also reads the record", reads("PerRecord", ids)},
			{"A page of 100 records", r.pages()},
			{"Change one user", writes(ids)},
			{"Create a token", mints(emails)},
			{"Resolve one token", resolutions(tokens, 1)},
			{"Resolve 100 tokens", resolutions(tokens, 100)},
			{"A refused read", refusals},
		} {
			if !strings.Contains(test.name, c.Only) {
				continue
			}
			var rates, floors, shares, p99s []float64
			// The floor runs before each round, so that both meet the machine in the same mood.
			for range c.Rounds {
				base, err := r.drive(ctx, floorURL, reads("ByID", ids), connections, c.Each)
				if err == nil && test.load.statuses == refusals.statuses {
					err = r.useUp(ctx, refusals.requests[0])
				}
				if err != nil {
					return err
				}
				m, err := r.drive(ctx, r.url, test.load, connections, c.Each)
				if err != nil {
					return fmt.Errorf("%s: %w", test.name, err)
				}
				rates, floors = append(rates, m.perSecond), append(floors, base.perSecond)
				shares, p99s = append(shares, m.perSecond/base.perSecond), append(p99s, m.p99.Seconds()*1000)
			}
			fmt.Printf("| %s | %.0f | %.0f | %.3f | %.3f to %.3f | %.1f ms |\n",
				test.name, median(rates), median(floors), median(shares), slices.Min(shares), slices.Max(shares), median(p99s))
		}
		fmt.Printf("\nResident memory: %.0f MB idle, and at most %.0f MB.\n", r.idle, r.megabytes("VmHWM"))
		return nil
	})
}

func median(samples []float64) float64 { return slices.Sorted(slices.Values(samples))[len(samples)/2] }

// useUp makes, as the agent, the one call that a limit allows.
func (r *rig) useUp(ctx context.Context, line string) error {
	path, body, _ := strings.Cut(line, "\t")
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, r.url+path, strings.NewReader(body))
	if err != nil {
		return err
	}
	request.Header.Set("Authorization", "Bearer "+r.token)
	reply, err := http.DefaultClient.Do(request)
	if err != nil {
		return err
	}
	return reply.Body.Close()
}
