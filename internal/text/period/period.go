// Package period reads lengths of time as operators write them, and gives them as callers read them.
package period

import (
	"errors"
	"strconv"
	"strings"
	"time"
)

// Duration is a time.Duration that can also be given in days, such as 90d.
type Duration time.Duration

// UnmarshalText implements encoding.TextUnmarshaler.
func (d *Duration) UnmarshalText(text []byte) error {
	duration, err := time.ParseDuration(string(text))
	if number, inDays := strings.CutSuffix(string(text), "d"); inDays {
		var count uint64
		count, err = strconv.ParseUint(number, 10, 16)
		duration = time.Duration(count) * 24 * time.Hour
	}
	if err != nil || duration < 0 {
		return errors.New("must be a duration such as 90d or 48h")
	}
	*d = Duration(duration)
	return nil
}

// Seconds rounds up, so that a caller who waits that long is served.
func Seconds(d time.Duration) int64 { return int64((d + time.Second - 1) / time.Second) }
