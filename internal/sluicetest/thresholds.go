package sluicetest

import (
	"maps"
	"slices"
	"strings"
)

// ExecutionLimit is a limit on the calls in a window, for WithThresholds.
func ExecutionLimit(calls, seconds int, announced bool) J {
	return J{"max_executions": calls, "max_execution_duration_seconds": seconds, "announce_max_execution_failure": announced}
}

// ResultLimit is a limit on the records of one call, for WithThresholds.
func ResultLimit(records int, announced bool) J {
	return J{"max_results_per_execution": records, "announce_max_result_failure": announced}
}

// WithThresholds joins limits into the field of a policy.
func WithThresholds(limits ...J) J { return J{"thresholds": Merge(J{}, limits)} }

// UnderPolicy is the field that puts an accessor or a mutator under a policy.
func UnderPolicy(policy string) J { return J{"access_policy": ID(policy)} }

// UnderLimits is UnderPolicy for a new policy with silent limits.
func (s *Server) UnderLimits(calls, window, results int) J {
	return UnderPolicy(s.Policy(WithThresholds(ExecutionLimit(calls, window, false), ResultLimit(results, false))))
}

// RateLimitFields returns every header that tells of a limit.
func (r Reply) RateLimitFields() (fields []string) {
	for _, name := range slices.Sorted(maps.Keys(r.Header)) {
		if lower := strings.ToLower(name); strings.Contains(lower, "ratelimit") || lower == "retry-after" {
			fields = append(fields, lower+": "+strings.Join(r.Header[name], ", "))
		}
	}
	return fields
}

// OneCallAMinute creates an accessor of that name, under such an announced limit.
func (s *Server) OneCallAMinute(name string) string {
	policy := s.ScriptPolicy("return true", WithThresholds(ExecutionLimit(1, 60, true)))
	return s.Accessor("ALL", []string{"id"}, Name(name), UnderPolicy(policy))
}
