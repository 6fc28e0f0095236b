package ratelimit

import (
	"bytes"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/sluice-vault/sluice/internal/sluicetest/redistest"
)

func TestTakesInOneRunOfTheScriptCountAsTheyWouldInTurn(t *testing.T) {
	t.Parallel()
	url, random := redistest.Start(t).URL, rand.New(rand.NewPCG(1, 2))
	single, alone := onFakeClock(t, url)
	merged, shared := onFakeClock(t, url)
	keys := []Key{{"a", "one"}, {"a", "two"}, {"b", "one"}}
	for range 100 {
		var calls, inTurn []*scriptCall
		for range 1 + random.IntN(maxPipelined) {
			step := []time.Duration{0, 0, ms / 3, ms, 3 * ms}[random.IntN(5)]
			if random.IntN(1500) == 0 {
				step = time.Minute // Every counter empties.
			}
			single.advance(step)
			merged.advance(step)
			var charges []Charge
			for range 1 + random.IntN(2) {
				limit := Limit{Max: 1 + random.Int64N(40), Window: []time.Duration{5 * ms, 100 * ms, 5 * second}[random.IntN(3)], Fixed: random.IntN(4) == 0}
				charges = append(charges, Charge{Key: keys[random.IntN(len(keys))], Cost: random.Int64N(3), Limits: []Limit{limit}, CountRefused: random.IntN(3) > 0})
			}
			calls, inTurn = append(calls, shared.together.callFor(newRedisTake(charges))), append(inTurn, alone.together.callFor(newRedisTake(charges)))
		}
		for _, call := range inTurn {
			if _, err := alone.link.run(t.Context(), call); err != nil {
				t.Fatal(err)
			}
		}
		if err := shared.link.pipeline(t.Context(), calls); err != nil {
			t.Fatal(err)
		}
		for i, call := range calls {
			if !bytes.Equal(call.reply, inTurn[i].reply) {
				t.Fatalf("call %d of %d got %v and %v, want %v", i, len(calls), call.reply, call.err, inTurn[i].reply)
			}
		}
		for _, key := range keys {
			stored := func(r *Redis) map[string]string {
				fields := r.link.client.HGetAll(t.Context(), r.together.name(key)).Val()
				delete(fields, "fixed") // Its order is a table's.
				return fields
			}
			if diff := cmp.Diff(stored(alone), stored(shared)); diff != "" {
				t.Fatalf("%v is stored otherwise:\n%s", key, diff)
			}
		}
	}
}

func TestADamagedCounterFailsOnlyItsOwnCalls(t *testing.T) {
	t.Parallel()
	_, r := onFakeClock(t, redistest.Start(t).URL)
	r.link.client.Set(t.Context(), r.together.name(call("damaged").Key), "text", 0)
	passed := make([]bool, 60)
	atOnce(len(passed), func(i int) {
		who := []string{"damaged", "sound"}[i%2]
		d, err := tryTake(t, r.Together(), call(who, sliding(30, time.Hour)))
		passed[i] = d.Allowed && err == nil
	})
	for i, passed := range passed {
		if passed != (i%2 == 1) {
			t.Errorf("call %d passed: %t", i, passed)
		}
	}
}
