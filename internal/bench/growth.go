package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sync/errgroup"
)

const (
	growthRounds = 5
	scansAtOnce  = 4
)

var scanForOne = fmt.Sprintf(`{"accessor_name":"ByPhone","selector_values":[%q]}`, phone(1))

type growthCommand struct {
	stackFlags
	Users []int         `default:"100000,1000000" help:"The sizes to measure at, smallest first."`
	Each  time.Duration `default:"2s" help:"How long each round of reads runs."`
	Key   string        `placeholder:"COLUMN" help:"Import with this --key, such as email, and so look each row up first."`
}

func (c *growthCommand) Run(ctx context.Context) error {
	return withRig(ctx, c.stackFlags, func(r *rig) error {
		for _, users := range c.Users {
			if err := r.forgetPeak(); err != nil {
				return err
			}
			rate, err := r.growTo(ctx, users, "--key="+c.Key)
			if err != nil {
				return err
			}
			fmt.Printf("\n%d users\nimport: %.0f rows a second, in at most %.0f MB\n", users, rate, r.megabytes("VmHWM"))
			if file, err := os.Stat(filepath.Join(r.folder, "data", "sluice.db")); err == nil {
				fmt.Printf("file: %d bytes a user\n", file.Size()/int64(users))
			}
			if err := c.measureReads(ctx, r); err != nil {
				return err
			}
			if err := measurePages(ctx, r); err != nil {
				return err
			}
		}
		return nil
	})
}

func (c *growthCommand) measureReads(ctx context.Context, r *rig) error {
	emails, ids, err := r.sample(ctx)
	if err != nil {
		return err
	}
	var byID, byIndex, besideScans rounds
	for range growthRounds {
		err := errors.Join(byID.add(r.drive(ctx, r.url, reads("ByID", ids), connections, c.Each)),
			byIndex.add(r.drive(ctx, r.url, reads("ByEmail", emails), connections, c.Each)))
		if err != nil {
			return err
		}
		stopScans := r.keepScanning(ctx)
		if err := errors.Join(besideScans.add(r.drive(ctx, r.url, reads("ByID", ids), connections, c.Each)), stopScans()); err != nil {
			return err
		}
	}
	fmt.Printf("reads a second: %s by id, with a p99 of %s, and %s by index\n", byID.rate(), byID.p99(), byIndex.rate())
	fmt.Printf("reads a second beside %d scans: %s by id, with a p99 of %s\n", scansAtOnce, besideScans.rate(), besideScans.p99())
	return nil
}

// keepScanning has some scans under way until it is stopped.
func (r *rig) keepScanning(ctx context.Context) (stop func() error) {
	ctx, cancel := context.WithCancel(ctx)
	var scans errgroup.Group
	for range scansAtOnce {
		scans.Go(func() error {
			for {
				if err := r.admin.Do(ctx, http.MethodPost, accessorPath, []byte(scanForOne), nil); ctx.Err() != nil {
					return nil
				} else if err != nil {
					return err
				}
			}
		})
	}
	return func() error {
		cancel()
		return scans.Wait()
	}
}

func measurePages(ctx context.Context, r *rig) error {
	const everyone = `{"accessor_name":"Everyone"}`
	var last struct{ Prev string }
	if err := r.admin.Do(ctx, http.MethodPost, accessorPath+"?limit=101&ending_before=end", []byte(everyone), &last); err != nil {
		return err
	}
	for _, test := range []struct {
		name, query, body string
		runs              int
	}{
		{"scan for one user", "", scanForOne, 3},
		{"first page of 100", "?limit=100", everyone, 101},
		{"last page of 100", "?limit=100&starting_after=" + url.QueryEscape(last.Prev), everyone, 101},
		{"page of 100 sorted by name", "?limit=100&sort_key=name,id", everyone, 3},
	} {
		if err := r.forgetPeak(); err != nil {
			return err
		}
		var millis []float64
		for range test.runs {
			var page struct{ Data []string }
			start := time.Now()
			if err := r.admin.Do(ctx, http.MethodPost, accessorPath+test.query, []byte(test.body), &page); err != nil {
				return fmt.Errorf("%s: %w", test.name, err)
			} else if len(page.Data) == 0 {
				return fmt.Errorf("%s: found nobody", test.name)
			}
			millis = append(millis, time.Since(start).Seconds()*1000)
		}
		fmt.Printf("%s: median %.2f ms, in at most %.0f MB\n", test.name, median(millis), r.megabytes("VmHWM"))
	}
	return nil
}
