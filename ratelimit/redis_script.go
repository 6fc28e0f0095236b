package ratelimit

import (
	_ "embed" // for the scripts
	"encoding/binary"
	"math"
	"strings"
	"time"

	"github.com/redis/go-redis/v9"
)

var (
	//go:embed redis_history.lua
	historyLua string
	//go:embed redis_counter.lua
	counterLua string
	//go:embed redis_count.lua
	countLua string
	//go:embed redis_take.lua
	takeLua string
	//go:embed redis_refund.lua
	refundLua string
	//go:embed redis_visit.lua
	visitLua string

	takeScript   = newScript(historyLua, counterLua, countLua, takeLua)
	refundScript = newScript(historyLua, counterLua, refundLua)
	visitScript  = newScript(visitLua)
)

type script struct{ source, hash string }

// newScript joins files, since a script cannot import. Each sees the locals of
// those before it.
func newScript(files ...string) *script {
	source := strings.Join(files, "\n")
	return &script{source, redis.NewScript(source).Hash()}
}

const (
	doubleBytes = 8

	// loBits is the size of the lower half of a cost, as BASE is in Lua.
	loBits = 52

	// longestSpan, about 142 years, keeps a script's sums of times exact.
	longestSpan = 1 << 52 * time.Microsecond
)

// doubles is what a script takes and returns: Lua's own numbers, packed, which
// spares Redis parsing and printing them.
type doubles []byte

func (d *doubles) put(n int64) {
	*d = binary.LittleEndian.AppendUint64(*d, math.Float64bits(float64(n)))
}

func (d *doubles) putBool(b bool) {
	if b {
		d.put(1)
	} else {
		d.put(0)
	}
}

// putClock puts the time, or 0 for Redis's own, and how long a key outlives what it holds.
func (d *doubles) putClock(now func() time.Time) {
	if now == nil {
		d.put(0)
		d.put(expiryGrace.Milliseconds())
	} else {
		d.put(now().UnixMicro())
		d.put(fakeClockGrace.Milliseconds())
	}
}

func (d *doubles) putCost(n int64) {
	d.put(n >> loBits)
	d.put(n & (1<<loBits - 1))
}

// putSpan rounds up, so that no call leaves its window early.
func (d *doubles) putSpan(span time.Duration) {
	d.put((min(span, longestSpan) + time.Microsecond - 1).Microseconds())
}

func (d *doubles) next() int64 {
	n := math.Float64frombits(binary.LittleEndian.Uint64(*d))
	*d = (*d)[doubleBytes:]
	return int64(n)
}

func (d *doubles) nextBool() bool { return d.next() != 0 }

func (d *doubles) nextInstant() instant { return instant(d.next()) * time.Microsecond }

// nextCost reads a cost, or the largest int64 if it is larger.
func (d *doubles) nextCost() int64 {
	hi, lo := d.next(), d.next()
	if lo < 0 {
		hi, lo = hi-1, lo+1<<loBits
	}
	if hi > math.MaxInt64>>loBits {
		return math.MaxInt64
	}
	return hi<<loBits | lo
}
