package catalog

import (
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/text/jsonin"
)

// The window of an execution limit is from MinWindowSeconds to MaxWindowSeconds.
const (
	MinWindowSeconds = 5
	MaxWindowSeconds = 60
)

// Thresholds bound what one subject can take. A limit of 0 is off.
type Thresholds struct {
	MaxExecutions      int64 `json:"max_executions"`
	WindowSeconds      int64 `json:"max_execution_duration_seconds"`
	AnnounceExecutions bool  `json:"announce_max_execution_failure"`
	MaxResults         int64 `json:"max_results_per_execution"`
	AnnounceResults    bool  `json:"announce_max_result_failure"`
}

// UnmarshalJSON refuses unknown fields, since a typo would turn a limit off.
// Null leaves the thresholds as they are.
func (t *Thresholds) UnmarshalJSON(data []byte) error { return fault.In(t.decode(data), "thresholds") }

// ShadowThresholds are Thresholds that give their own name in errors.
type ShadowThresholds struct{ Thresholds }

// UnmarshalJSON is as for Thresholds.
func (t *ShadowThresholds) UnmarshalJSON(data []byte) error {
	return fault.In(t.decode(data), "shadow_thresholds")
}

func (t *Thresholds) decode(data []byte) error {
	if jsonin.IsNull(data) {
		return nil
	}
	type plain Thresholds
	*t = Thresholds{}
	return jsonin.DecodeStrict(data, (*plain)(t))
}

// Limits reports whether either limit is on.
func (t Thresholds) Limits() bool { return t.MaxExecutions > 0 || t.MaxResults > 0 }

func (t Thresholds) check() error {
	return fault.All(
		fault.Invalid.If(t.MaxExecutions < 0, "max_executions cannot be negative"),
		fault.Invalid.If(t.MaxResults < 0, "max_results_per_execution cannot be negative"),
		fault.Invalid.If(t.MaxExecutions > 0 && (t.WindowSeconds < MinWindowSeconds || t.WindowSeconds > MaxWindowSeconds),
			"max_execution_duration_seconds must be from %d to %d when max_executions is set", MinWindowSeconds, MaxWindowSeconds),
		fault.Invalid.If(t.MaxExecutions <= 0 && t.WindowSeconds < 0, "max_execution_duration_seconds cannot be negative"),
	)
}
