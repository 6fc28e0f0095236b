package catalog

import (
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/text/jsonin"
)

const (
	// MaxLockoutWindowSeconds is the longest time over which refusals are counted.
	MaxLockoutWindowSeconds = 24 * 60 * 60
	maxLockoutRefusals      = 10_000
	maxLockoutSeconds       = 366 * MaxLockoutWindowSeconds
)

// LockoutRule suspends a subject who keeps being refused. It is off while AfterRefusals is 0.
type LockoutRule struct {
	AfterRefusals int64 `json:"after_refusals"`
	WithinSeconds int64 `json:"within_seconds"`
	// SuspendSeconds is 0 for a lockout that lasts until it is lifted.
	SuspendSeconds int64 `json:"suspend_seconds"`
}

// UnmarshalJSON refuses what would turn the rule off by mistake. Null leaves it as it is.
func (r *LockoutRule) UnmarshalJSON(data []byte) error {
	if jsonin.IsNull(data) {
		return nil
	}
	var given struct {
		AfterRefusals  *int64 `json:"after_refusals"`
		WithinSeconds  int64  `json:"within_seconds"`
		SuspendSeconds int64  `json:"suspend_seconds"`
	}
	if err := jsonin.DecodeStrict(data, &given); err != nil {
		return fault.In(err, "lockout")
	}
	if *r = (LockoutRule{0, given.WithinSeconds, given.SuspendSeconds}); given.AfterRefusals != nil {
		r.AfterRefusals = *given.AfterRefusals
	} else if *r != (LockoutRule{}) {
		return fault.Invalid.New("lockout: after_refusals: is required; 0 turns the lockout off")
	}
	return nil
}

func (r LockoutRule) check() error {
	between := func(field string, value, least, most int64) error {
		return fault.Invalid.If(value < least || value > most, "%s: must be from %d to %d", field, least, most)
	}
	return fault.All(
		between("after_refusals", r.AfterRefusals, 0, maxLockoutRefusals),
		between("within_seconds", r.WithinSeconds, min(max(r.AfterRefusals, 0), 1), MaxLockoutWindowSeconds),
		between("suspend_seconds", r.SuspendSeconds, 0, maxLockoutSeconds),
	)
}
