package policy_test

// The model plays random sequences of steps against a server, and works out from
// the docs' rules alone what each of a subject's calls must give and leave in the log.
//
// A new kind of call is a function that returns a modelCall, and a line in modelCalls.

import (
	"flag"
	"log/slog"
	"maps"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/sluice-vault/sluice/internal/node"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/internal/sluicetest/gated"
)

// modelFreeWalk is short, since nodes do work for each second that passes.
const modelFreeWalk = 20 * time.Second

func modelSettings(config *node.Config) {
	config.FreeWalk, config.Logger = modelFreeWalk, slog.New(slog.DiscardHandler)
}

func TestNoSequenceBreaksTheBoundOnOneNode(t *testing.T) {
	t.Parallel()
	checkModel(t, st.Run, 1)
}

func TestNoSequenceBreaksTheBoundOnTwoNodes(t *testing.T) {
	t.Parallel()
	checkModel(t, st.RunOnPostgresAndRedis, 2)
}

// checkModel plays all sequences on one server. Rapid stays off the fake clock,
// which would use up its time for shrinking at once.
func checkModel(t *testing.T, run func(*testing.T, func(*testing.T, *st.Server), ...st.Option), nodes int) {
	sequences, panics, stopped := make(chan *rapid.T), make(chan any), make(chan struct{})
	reached := map[string]int{}
	go func() {
		defer close(stopped)
		t.Run("server", func(t *testing.T) {
			run(t, func(t *testing.T, s *st.Server) {
				stage := newModelStage(t, s, nodes, reached)
				panics <- nil
				for sequence := range sequences {
					panics <- stage.play(sequence)
				}
			}, modelSettings, gated.WithCustomersIn(t, "shop"))
		})
	}()
	defer func() { close(sequences); <-stopped }()
	select {
	case <-panics:
	case <-stopped:
		t.Skip("the server did not start")
	}

	rapid.Check(t, func(t *rapid.T) {
		select {
		case sequences <- t:
		case <-stopped:
		}
		select {
		case cause := <-panics:
			// Rapid stops by panicking, and must see that on its own goroutine. It
			// tells a failure from a sequence that ran out of draws by the line.
			if cause != nil && t.Failed() {
				panic(cause)
			} else if cause != nil {
				panic(cause)
			}
		case <-stopped:
			t.Fatal("the server's test has failed")
		}
	})
	checkReach(t, reached)
}

func (stage *modelStage) play(t *rapid.T) (cause any) {
	defer func() { cause = recover() }()
	w := newModelWorld(stage, t)
	defer w.clear()
	w.begin()
	t.Repeat(map[string]func(*rapid.T){"step": func(*rapid.T) { w.step() }})
	w.checkIncident()
	return nil
}

// checkReach fails a generator that has stopped getting to what matters.
func checkReach(t *testing.T, reached map[string]int) {
	for _, event := range slices.Sorted(maps.Keys(reached)) {
		t.Logf("%6d %s", reached[event], event)
	}
	if flag.Lookup("rapid.seed").Value.String() != "1" || testing.Short() {
		return // A short run on another seed can miss a rare event by chance.
	}
	for _, event := range []string{
		"read: data", "write: data", "creation: data", "resolution: data",
		"read: execution_limited", "write: execution_limited", "resolution: execution_limited",
		"read: result_limited", "write: result_limited", "resolution: result_limited",
		"read: guard_refused", "resolution: guard_refused", "announced refusal", "silent refusal",
		"query: data", "query: execution_limited", "query: result_limited", "query: guard_refused", "rows of one key",
		"query as a tool: data", "query as a tool: execution_limited", "query as a tool: result_limited",
		"read as a tool: data", "read as a tool: execution_limited", "read as a tool: result_limited", "free page as a tool", "tool call stalled",
		"incident over store and source",
		"free page", "free page with no execution left", "page past its walk's limit",
		"cursor of an edited accessor", "cursor past its free time",
		"suspended", "deleted", "revoked while stalled", "served after a stall", "served through the backend",
		"guessed tokens", "data under a figure of exposure",
	} {
		if reached[event] == 0 {
			t.Errorf("no sequence reached %q", event)
		}
	}
}
