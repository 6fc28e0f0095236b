package guardfile

import (
	"regexp"
	"strconv"
	"time"
)

const (
	renewalPeriod       = "renewal-period"
	azureMaxRateSeconds = 300
)

// period gives a window's length or, if that is an expression, the most that it may give.
func (s azureAttributes) period(kind azureKind) (seconds int64, expression string) {
	s.require(renewalPeriod)
	longest := int64(azureMaxRateSeconds)
	if kind.isQuota {
		longest = maxWindowSeconds
		if written, isConstant := secondsIn(s.text(renewalPeriod, "")); isConstant {
			return s.quotaPeriod(written), ""
		}
	}
	if seconds, expression = s.amount(renewalPeriod, 1, longest); expression != "" {
		return longest, expression
	}
	return seconds, ""
}

func (s azureAttributes) quotaPeriod(seconds float64) int64 {
	const advice = "%d seconds (24 hours); give the quota for a day or less"
	switch {
	case seconds == 0:
		s.reject(renewalPeriod, "0 is a lifetime quota, and a guard's longest window is "+advice, maxWindowSeconds)
	case seconds > maxWindowSeconds:
		s.reject(renewalPeriod, "is longer than a guard's longest window, which is "+advice, maxWindowSeconds)
	}
	return int64(min(seconds, maxWindowSeconds))
}

var quotaPeriodForm = regexp.MustCompile(`^(?:(\d+)|P(?:(\d+)Y)?(?:(\d+)M)?(?:(\d+)W)?(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:(\d+)S)?)?)$`)

// secondsIn reads a number of seconds, or a duration of ISO 8601 such as PT12H.
// A month's exact length does not matter, as any is too long.
func secondsIn(written string) (seconds float64, ok bool) {
	const day = 24 * 60 * 60
	parts := quotaPeriodForm.FindStringSubmatch(written)
	if parts == nil {
		return 0, false
	}
	for i, unit := range []float64{1, 365 * day, 30 * day, 7 * day, day, 60 * 60, 60, 1} {
		count, _ := strconv.ParseFloat(parts[i+1], 64) // 0 for a part that is left out
		seconds += count * unit
	}
	return seconds, true
}

// notePeriodStart tells that first-period-start is not kept. The quota's size and period are.
func (s azureAttributes) notePeriodStart() {
	const name = "first-period-start"
	if !s.has(name) {
		return
	}
	written := s.text(name, "")
	if _, err := time.Parse(time.RFC3339, written); err != nil {
		s.reject(name, "must be a time such as 2025-01-31T00:00:00Z, not %.40q", written)
	}
	s.translator.out.note(s.byName[name].Line, name+": each key's period starts with its first call instead")
}
