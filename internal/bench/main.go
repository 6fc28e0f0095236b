// Command bench measures the real binary over loopback, with wrk. Run it from
// the repository: go run ./internal/bench --help.
package main

import (
	"context"
	"os"
	"os/signal"

	"github.com/alecthomas/kong"
)

type commands struct {
	Speed      speedCommand      `cmd:"" default:"withargs" help:"Measure each kind of call against the floor."`
	Contained  containedCommand  `cmd:"" help:"Measure a read under a lockout and a budget of distinct records, against a plain one."`
	Queries    queriesCommand    `cmd:"" help:"Measure a query on PostgreSQL, by REST and as a tool, against a bare handler."`
	Growth     growthCommand     `cmd:"" help:"Measure reads, scans and pages as the store grows."`
	Ranges     rangesCommand     `cmd:"" help:"Measure ranges and sorted pages by a range index as the store grows."`
	Soak       soakCommand       `cmd:"" help:"Watch memory and goroutines under mixed traffic."`
	Limits     limitsCommand     `cmd:"" help:"Try each limit just over its bound, under a cap on memory."`
	Floor      floorCommand      `cmd:"" hidden:""`
	QueryFloor queryFloorCommand `cmd:"" hidden:""`
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	line := kong.Parse(new(commands), kong.BindTo(ctx, (*context.Context)(nil)))
	line.FatalIfErrorf(line.Run())
}
