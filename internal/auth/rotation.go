package auth

import (
	"slices"
	"time"

	"github.com/sluice-vault/sluice/internal/fault"
)

// MaxGrace is the longest that a secret can outlive its rotation.
const MaxGrace = 30 * 24 * time.Hour

// OldSecret is a secret that was rotated. It and its tokens work until its grace ends.
type OldSecret struct {
	// Generation is the one that the client had under this secret.
	Generation string
	Hash       string
	Until      time.Time
}

// checkGeneration reads the clock itself: unlike a token's expiry, the end of a
// grace also stops a request that began before it.
func (c Client) checkGeneration(generation string) error {
	inGrace := func(old OldSecret) bool { return old.Generation == generation && time.Now().Before(old.Until) }
	if generation == c.Generation || slices.ContainsFunc(c.OldSecrets, inGrace) {
		return nil
	}
	return fault.Unauthenticated.New("token's client was deleted or replaced, or its secret was rotated")
}

// GraceEndedSince reports whether a token that the trust accepted at that time
// may have been revoked since, by the clock alone.
func (t *Trust) GraceEndedSince(then time.Time) bool {
	return slices.ContainsFunc(t.graceEnds, func(end time.Time) bool { return end.After(then) && !time.Now().Before(end) })
}
